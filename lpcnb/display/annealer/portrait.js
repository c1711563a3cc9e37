// The lowest network: its circuit, and how much of each unit's output is the feature.

import { inner, matrixOf, vectorOf } from "./matrix.js";
import { SELECTIVE_SHARE } from "./network.js";

/** @import { Matrix } from "./matrix.js" */
/** @import { Network } from "./network.js" */

const MOST_LINKS = 450; // more would merge into one blot
const GOLDEN = 0.618034; // its multiples spread evenly between whole numbers

/**
 * The units in an order that shows the wiring, as `lpcnb.display.unit_order` has it: one that
 * mostly carries the feature comes first, and the others follow by the weight that they send it.
 * @param {Network} network
 */
function ringOrder({ weights, shares }) {
  const leader = shares.indexOf(Math.max(...shares));
  const key = shares[leader] > 0.5 ? weights[leader] : strongestPattern(weights);
  const others = [...shares.keys()].filter((unit) => unit !== leader || shares[leader] <= 0.5);
  others.sort((i, j) => key[i] - key[j]);
  return others.includes(leader) ? others : [leader, ...others];
}

/**
 * Roughly the leading eigenvector of W + Wᵀ, whose signs tell two groups apart.
 * @param {Matrix} weights
 */
function strongestPattern(weights) {
  const symmetric = matrixOf(weights.length, (i, j) => weights[i][j] + weights[j][i]);
  let pattern = symmetric[0];
  for (let round = 0; round < 6; round++) pattern = symmetric.map((row) => inner(row, pattern));
  return pattern;
}

/**
 * The weights as `drawCircuit` takes them: a signed byte each, and only a sample if they are many.
 * @param {number[]} weights
 */
function packed(weights) {
  const scale = Math.max(...weights.map(Math.abs), Number.EPSILON) / 127;
  // A link's chance grows with its strength: the strongest alone could all be of one sign.
  const priorities = weights.map((weight, k) => Math.abs(weight) / (0.02 + ((k * GOLDEN) % 1)));
  const cut = priorities.toSorted((a, b) => b - a)[MOST_LINKS] ?? 0;
  const bytes = weights.map((w, k) => (priorities[k] > cut ? Math.round(w / scale) & 255 : 0));
  return { scale, bytes: btoa(String.fromCharCode(...bytes)) };
}

/**
 * @param {Panel} circuit
 * @param {Panel} bars
 * @param {Network} network
 */
export function drawPortrait(circuit, bars, network) {
  const order = ringOrder(network);
  const n = order.length;
  const links = packed(order.flatMap((i) => order.map((j) => network.weights[i][j])));
  const angles = vectorOf(n, (place) => (2 * Math.PI * place) / n);
  // Never so small that a frozen walker's last tremble looks like wiring.
  const limit = Math.max(127 * links.scale, 0.5 / Math.sqrt(n));
  drawCircuit(circuit, { angles, groups: [], links, selective: Number(network.selective) }, limit);

  const ranges = { x: [0.3, n + 0.7], y: [0, 1], xTicks: [1, n], yTicks: [0, 0.5, 1] };
  bars.axes({ ...ranges, xLabel: "units, clockwise", yLabel: "share of variance" });
  for (const [place, unit] of order.entries()) {
    const share = network.shares[unit];
    const colour = share >= SELECTIVE_SHARE ? "amber" : "grey";
    bars.box([place + 0.62, place + 1.38], [0, share], `share ${colour}`);
  }
  bars.horizontal(SELECTIVE_SHARE, "guide dash");
  bars.write(bars.X(n + 0.7), bars.Y(SELECTIVE_SHARE) - 4, "selective", "note grey end");
}
