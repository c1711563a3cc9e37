// The read-out, and the headings of the pictures.

import { LADDER } from "./run.js";

/** @import { Context } from "./findings.js" */
/** @import { Network } from "./network.js" */
/** @import { Run } from "./run.js" */

/** Each picture's title, what a screen reader hears of it, and its key. */
export const HEADINGS = {
  cooling: {
    title: "Cooling",
    about: "Each walker's energy against kappa",
    key: { selective: "amber", not: "blue", solve: "ink dash", "proved floor": "grey square" },
  },
  circuit: {
    title: "The lowest",
    about: "The circuit of the lowest network",
    key: { inhibits: "red solid", excites: "blue solid" },
  },
  shares: {
    title: "Who sees the feature",
    about: "The share of each unit's variance that is due to the feature",
    key: {},
  },
  valleys: {
    title: "Where the walkers stand",
    about: "The lowest energy of each walker at this setting, ranked",
    key: {},
  },
  plane: {
    title: "Your *E*(*S*)",
    about: "The energies of your finished runs against their entropy",
    key: { solve: "ink small" },
  },
};

/**
 * Two lines of phrases: how far the run has come, and how low.
 * @param {Run} run
 * @param {Network[]} networks
 * @param {Context} context
 */
export function readout(run, networks, { solve, floor }) {
  const kappa = LADDER[Math.min(run.stage, LADDER.length - 1)];
  const selective = networks.filter((network) => network.selective).length;
  const progress = [
    run.finished ? "Finished" : `*κ* = ${Number(kappa.toPrecision(2)).toLocaleString("en")}`,
    `${fixed(run.trials / 1e6, 1)} million trials${run.carried ? " since reheating" : ""}`,
    `${selective} of ${networks.length} selective`,
  ];
  const lowest = Math.min(...networks.map(({ energy }) => energy));
  const energies = [`<b>lowest found in this run: *E* = ${fixed(lowest, 4)}</b>`];
  if (solve !== undefined) energies.push(`solve: ${fixed(solve, 4)}`);
  // A floor is rounded down.
  if (floor !== undefined)
    energies.push(`proved floor: ${fixed(Math.floor(floor * 1e3) / 1e3, 3)}`);
  return [progress, energies];
}
