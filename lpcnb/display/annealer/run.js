// An annealing run: several walkers climb the paper's ladder of κ side by side.

import { Cost } from "./cost.js";
import { randomWeights } from "./entropy.js";
import { shifted } from "./matrix.js";
import { evaluate } from "./network.js";
import { Random } from "./random.js";
import { Walker } from "./walker.js";

/** @import { Outcome } from "./network.js" */
/** @import { Setting } from "./setting.js" */

export const WALKERS = 8;
export const LADDER = Array.from({ length: 698 }, (_, stage) => 100 * 1.02 ** stage); // to 10⁸
const FIRST_STEP = 0.07; // about the size of the thermal motion on the lowest rung

export class Run {
  /**
   * @param {Setting} setting
   * @param {Run} [before] A run of as many units, whose walkers carry on from where they stand.
   */
  constructor(setting, before) {
    const { n, p0, S, seed } = setting;
    const same = before?.setting.p0 === p0 && before.setting.S === S;
    /** @type {Setting} */
    this.setting = setting;
    this.carried = before !== undefined;
    /** @type {Cost} */
    this.cost = before?.setting.p0 === p0 ? before.cost : new Cost(p0);
    /** @type {Walker[]} */
    this.walkers = Array.from({ length: WALKERS }, (_, w) => {
      const old = before?.walkers[w];
      const random = old?.random ?? new Random(seed, w);
      const weights = old ? shifted(old.state.matrix, -1) : randomWeights(n, random);
      const walker = new Walker(weights, S, this.cost, FIRST_STEP, random);
      if (old && same) walker.lowest = old.lowest;
      return walker;
    });
    /** Where each walker stood at the end of each stage. @type {Outcome[][]} */
    this.traces = this.walkers.map(() => []);
    this.stage = 0;
    this.trials = 0;
    this.blocks = this.cool();
  }

  get finished() {
    return this.stage === LADDER.length;
  }

  /** Make one block of trials. Only their number decides the result, and never the clock. */
  advance() {
    this.blocks.next();
  }

  *cool() {
    for (const kappa of LADDER) {
      for (const walker of this.walkers) {
        for (let left = this.setting.trials; left > 0; ) {
          const made = walker.advance(kappa, left);
          left -= made;
          this.trials += made;
          yield;
        }
      }
      for (const [w, walker] of this.walkers.entries()) this.traces[w].push(walker.outcome);
      this.stage++;
    }
  }

  /** The lowest network that each walker has seen. */
  results() {
    return this.walkers.map(({ lowest }) => evaluate(lowest.matrix, this.cost));
  }
}
