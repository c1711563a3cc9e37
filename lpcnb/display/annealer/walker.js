// One Markov chain: blocks of trials, each checked before it is kept. It is the twin of the
// package's `Chain(..., confined=True)`.

import { determinantAt, settled, withDeterminant } from "./entropy.js";
import { roundedExp } from "./random.js";
import { Trials } from "./trials.js";

/** @import { Cost } from "./cost.js" */
/** @import { Matrix } from "./matrix.js" */
/** @import { Random } from "./random.js" */

const TARGET_ACCEPTANCE = 0.25; // near the best for a random walk in many dimensions
const FEW_TRIALS = 20; // of one line: so few say little about its step
const SHORTEST_BLOCK = 100;
const LONGEST_BLOCK = 4000; // a few milliseconds, for which the page cannot answer
const BLOCK_GROWTH = 1.2; // slow, since an undone block is wasted
const STEP_CUT = 0.9;

export class Walker {
  /**
   * @param {Matrix} weights Where to start, once they have been given the right entropy.
   * @param {number} entropy
   * @param {Cost} cost
   * @param {number} step The first guess at a good length for a move.
   * @param {Random} random
   */
  constructor(weights, entropy, cost, step, random) {
    this.determinant = determinantAt(entropy);
    this.cost = cost;
    this.random = random;
    this.state = withDeterminant(weights, this.determinant, random);
    this.outcome = this.begin().outcome;
    this.lowest = { matrix: this.state.matrix, energy: this.outcome.energy };
    this.steps = new Float64Array(2 * weights.length).fill(step);
    this.block = LONGEST_BLOCK;
  }

  begin() {
    return new Trials(this.state.matrix, this.state.filters, this.cost);
  }

  /**
   * Make one block of trials, and return how many that was. A block that ends unstable is undone.
   * Blocks are reversible, so this only restricts the walk's measure to the stable networks.
   * @param {number} kappa
   * @param {number} most
   * @param {boolean} adapt Whether to tune the walk, which is then not exactly reversible.
   */
  advance(kappa, most, adapt = true) {
    const count = Math.min(most, this.block);
    const trials = this.begin();
    trials.make(count, kappa, this.steps, this.random);
    const { matrix, energy } = trials;
    const kept = settled(matrix, this.determinant);
    if (kept) {
      this.state = kept;
      this.outcome = trials.outcome;
      if (energy < this.lowest.energy) this.lowest = { matrix: kept.matrix, energy };
    }
    if (adapt && kept) this.tune(trials);
    if (adapt && !kept) this.retreat(count);
    return count;
  }

  /**
   * Lengthen the moves of a line that accepts too many, and shorten the others'.
   * @param {Trials} trials
   */
  tune({ tried, accepted }) {
    this.block = Math.min(Math.ceil(BLOCK_GROWTH * this.block), LONGEST_BLOCK);
    for (let line = 0; line < tried.length; line++) {
      const surplus = accepted[line] - TARGET_ACCEPTANCE * tried[line];
      this.steps[line] *= roundedExp(surplus / (tried[line] + FEW_TRIALS), 4);
    }
  }

  /**
   * Near the edge of stability, risk less at a time.
   * @param {number} count The trials that were undone.
   */
  retreat(count) {
    this.block = Math.max(Math.floor(count / 2), SHORTEST_BLOCK);
    if (count <= SHORTEST_BLOCK) this.steps = this.steps.map((step) => STEP_CUT * step);
  }
}
