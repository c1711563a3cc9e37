// The charts of energy: against κ, walker by walker, and against S.

import { LADDER } from "./run.js";
import { CHOICES } from "./setting.js";

/** @import { Context } from "./findings.js" */
/** @import { Network, Outcome } from "./network.js" */
/** @import { Run } from "./run.js" */

const ENERGY_AXIS = { yLabel: "energy *E*", margins: [58, 10] };
const DECADES = { "10²": 1e2, "10⁴": 1e4, "10⁶": 1e6, "10⁸": 1e8 };

/** @param {Outcome} outcome */
const colourOf = ({ selective }) => (selective ? "amber" : "blue");

/**
 * A range for these energies; never so narrow that one valley looks like several.
 * @param {(number | undefined)[]} energies
 */
function energyRange(energies) {
  const known = energies.filter((energy) => energy !== undefined);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const height = Math.max(high - low, 0.06, 0.004 * low);
  return [low - 0.15 * height, low + 1.1 * height];
}

/**
 * @param {Panel} panel
 * @param {Context} context
 */
function drawReferences(panel, { solve, floor }) {
  if (floor !== undefined && floor > panel.y[0]) {
    panel.box(panel.x, [panel.y[0], floor], "grey pale");
  }
  if (solve !== undefined) panel.horizontal(solve, "ink thin dash");
}

/**
 * @param {Panel} panel
 * @param {Outcome[]} outcomes
 * @param {(k: number) => number} across
 * @param {number} size
 * @param {string} style
 */
function drawOutcomes(panel, outcomes, across, size, style = "") {
  for (const [k, outcome] of outcomes.entries()) {
    panel.dots([[across(k), outcome.energy]], size, `${colourOf(outcome)} ${style}`);
  }
}

/**
 * @param {Panel} panel
 * @param {Run} run
 * @param {Context} context
 */
export function drawCooling(panel, run, context) {
  const now = run.walkers.map(({ outcome }) => outcome);
  const energies = [...run.traces.flat(), ...now].map(({ energy }) => energy);
  const y = energyRange([...energies, context.solve, context.floor]);
  const xLabel = "*κ*, from hot to cold";
  panel.axes({ x: [70, 1.4e8], y, xLog: true, xTicks: [], xLabel, ...ENERGY_AXIS });
  for (const [text, kappa] of Object.entries(DECADES)) {
    panel.write(panel.X(kappa), panel.Y(y[0]) + 15, text, "tick");
  }
  drawReferences(panel, context);
  for (const trace of run.traces) {
    for (const colour of ["blue", "amber"]) {
      // Each stretch reaches back to the stage before it, so that the colours join.
      const ours = (/** @type {number} */ k) => k < trace.length && colourOf(trace[k]) === colour;
      const points = trace.map(({ energy }, k) => [
        LADDER[k],
        ours(k) || ours(k + 1) ? energy : null,
      ]);
      panel.line(points, `hair soft ${colour}`);
    }
  }
  drawOutcomes(panel, now, () => LADDER[Math.max(run.stage - 1, 0)], 6);
  if (!run.trials) {
    panel.label([1e5, (y[0] + y[1]) / 2], `${now.length} random networks, ready to cool`, "grey");
  }
}

/**
 * Every walker of every run at this setting, in order of energy, as the paper shows its 600 runs.
 * @param {Panel} panel
 * @param {Network[]} networks
 * @param {Context} context
 */
export function drawValleys(panel, networks, context) {
  const all = [...context.earlier, ...networks].sort((a, b) => a.energy - b.energy);
  const y = energyRange([...all.map(({ energy }) => energy), context.solve]);
  const x = [0.5 - all.length / 30, all.length + 0.5 + all.length / 30];
  panel.axes({ x, y, xTicks: [1, all.length], xLabel: "walkers, ranked", ...ENERGY_AXIS });
  drawReferences(panel, context);
  drawOutcomes(panel, all, (k) => k + 1, all.length > 24 ? 5 : 8);
}

/**
 * @param {Panel} panel
 * @param {number} entropy
 * @param {Network[]} networks
 * @param {Context} context
 */
export function drawPlane(panel, entropy, networks, { runs, solved, floorAt }) {
  const x = [CHOICES.S.min - 0.7, CHOICES.S.max + 0.7];
  const found = runs.flatMap(({ outcomes }) => outcomes.map(({ energy }) => energy));
  const present = Math.min(...networks.map(({ energy }) => energy));
  const y = energyRange([0.8 * present, 1.2 * present, ...found, ...solved.map(([, E]) => E)]);
  panel.axes({ x, y, xLabel: "entropy *S*", ...ENERGY_AXIS, margins: [42, 10] });
  if (floorAt) {
    const edge = steps(x[0], x[1], 60).map((S) => [S, Math.max(floorAt(S), y[0])]);
    panel.line([...edge, [x[1], y[0]], [x[0], y[0]]], "area grey pale");
  }
  panel.vertical(entropy);
  for (const { setting, outcomes } of runs) {
    drawOutcomes(panel, outcomes.slice(1), () => setting.S, 4, "soft");
    drawOutcomes(panel, outcomes.slice(0, 1), () => setting.S, 9, "lowest");
  }
  panel.dots(solved, 3, "ink");
}
