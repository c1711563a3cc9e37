// What a matrix A = I + W does to the inputs, which hide one feature along φ = (1, …, 1)/√N.

import { inner, invert, matrixOf, shifted, vectorOf } from "./matrix.js";

/** @import { Cost } from "./cost.js" */
/** @import { Matrix } from "./matrix.js" */

/** @typedef {{energy: number, selective: boolean}} Outcome All that a chart shows of a network. */
/**
 * @typedef {object} Network
 * @property {Matrix} weights W
 * @property {number} energy
 * @property {number} entropy
 * @property {number[]} shares The part of each output's variance that is due to the feature.
 * @property {boolean} selective Whether some unit is.
 */

export const SELECTIVE_SHARE = 0.9;

/**
 * @param {number[]} mu
 * @param {number[]} variance σ²
 */
export function selectivity(mu, variance) {
  const shares = mu.map((m, i) => (m * m) / (m * m + variance[i]));
  return { shares, selective: Math.max(...shares) >= SELECTIVE_SHARE };
}

/**
 * Split each filter, a row of M = A⁻¹, into its response μ along φ and the rest, which is noise.
 * @param {Matrix} filters
 */
export function split(filters) {
  const n = filters.length;
  const means = vectorOf(n, (i) => filters[i].reduce((sum, entry) => sum + entry) / n);
  return {
    mu: vectorOf(n, (i) => Math.sqrt(n) * means[i]),
    rest: matrixOf(n, (i, j) => filters[i][j] - means[i]),
  };
}

/**
 * Measure a network afresh, as `lpcnb.evaluate` does.
 * @param {Matrix} matrix
 * @param {Cost} cost
 * @returns {Network}
 */
export function evaluate(matrix, cost) {
  const { inverse, determinant } = invert(matrix);
  const { mu, rest } = split(inverse);
  const variance = rest.map((row) => inner(row, row));
  return {
    weights: shifted(matrix, -1),
    energy: mu.reduce((sum, m, i) => sum + cost.exact(m, Math.sqrt(variance[i])), 0),
    entropy: -Math.log(determinant),
    ...selectivity(mu, variance),
  };
}
