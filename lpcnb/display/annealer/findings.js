// What is known of a setting: from the reader's finished runs, and from the book's build.

/** @import { Network, Outcome } from "./network.js" */
/** @import { Setting } from "./setting.js" */

/**
 * @typedef {object} Known What the build computed for one N and p₀.
 * @property {number} n
 * @property {number} p0
 * @property {[number, number][]} solved Pairs of S and the energy that `solve` found there.
 * @property {[number, number][]} floors Pairs of T and a proved floor under E − TS.
 */
/** @typedef {{setting: Setting, outcomes: Outcome[]}} Finished The lowest outcome is first. */

export class Findings {
  /** @param {Known[]} known */
  constructor(known) {
    this.known = known;
    /** @type {Map<string, Finished>} */
    this.finished = new Map();
  }

  /**
   * A run that repeats or reheats another takes its place, so that no walker counts twice.
   * @param {Setting} setting
   * @param {Network[]} ranked
   */
  record(setting, ranked) {
    const outcomes = ranked.map(({ energy, selective }) => ({ energy, selective }));
    this.finished.set(JSON.stringify(setting), { setting, outcomes });
  }

  /**
   * All that bears on this setting.
   * @param {Setting} setting
   */
  about(setting) {
    const { n, p0, S } = setting;
    const { solved = [], floors = [] } = this.known.find((k) => k.n === n && k.p0 === p0) ?? {};
    const runs = [...this.finished.values()].filter(({ setting: s }) => s.n === n && s.p0 === p0);
    const own = this.finished.get(JSON.stringify(setting));
    /** Each floor is a line, E ≥ F + TS, and the highest counts. @param {number} entropy */
    const floorAt = (entropy) => Math.max(...floors.map(([T, F]) => F + T * entropy));
    const solve = solved.find(([entropy]) => entropy === S)?.[1];
    return {
      runs,
      earlier: runs.filter((run) => run.setting.S === S && run !== own).flatMap((r) => r.outcomes),
      solved,
      solve,
      floorAt: floors.length ? floorAt : undefined,
      floor: floors.length ? floorAt(S) : undefined,
    };
  }
}

/** @typedef {ReturnType<Findings["about"]>} Context */
