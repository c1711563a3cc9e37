// The surface det A = exp(−S): how a walker gets there, knowing nothing of the inputs, and stays.

import { invert, matrixOf, shifted, squaredNorm } from "./matrix.js";
import { roundedExp } from "./random.js";
import { isStable } from "./stability.js";

/** @import { Matrix } from "./matrix.js" */
/** @import { Random } from "./random.js" */

/** @typedef {{matrix: Matrix, filters: Matrix}} State A stable A = I + W, and M = A⁻¹. */

const DRIFT = 1e-10; // of S, the most that is let stand
const DISORDER = 0.4; // of a start's random part, roughly its largest singular value

/** @param {number} entropy */
export function determinantAt(entropy) {
  return roundedExp(-entropy, 12);
}

/**
 * Undo any drift of det A by rounding, and return A and its inverse; or null, if A is unfit to keep.
 * @param {Matrix} moved
 * @param {number} target
 * @returns {State | null}
 */
export function settled(moved, target) {
  const n = moved.length;
  let matrix = moved;
  for (let attempt = 0; attempt < 2; attempt++) {
    const { inverse, determinant } = invert(matrix);
    const drift = determinant / target - 1;
    if (Math.abs(drift) < DRIFT) return isStable(matrix) ? { matrix, filters: inverse } : null;
    const slope = matrixOf(n, (i, j) => (i === j ? 0 : inverse[j][i])); // ∂ ln det A / ∂W
    const length = drift / Math.max(squaredNorm(slope), Math.abs(drift));
    matrix = matrixOf(n, (i, j) => moved[i][j] - length * slope[i][j]);
  }
  return null;
}

/**
 * @param {number} n
 * @param {Random} random
 */
export function randomWeights(n, random) {
  return matrixOf(n, (i, j) => (i === j ? 0 : (DISORDER * random.signed()) / Math.sqrt(n)));
}

/**
 * A stable A with this determinant, which keeps as much of the given weights as it can.
 * @param {Matrix} weights
 * @param {number} target
 * @param {Random} random
 * @returns {State}
 */
export function withDeterminant(weights, target, random) {
  // This ends, since small weights have a positive symmetric part, and `mixIn` keeps it so.
  for (let share = 1; ; share *= 0.7) {
    const kept = matrixOf(weights.length, (i, j) => share * weights[i][j]);
    const state = settled(mixIn(kept, target, random), target);
    if (state) return state;
  }
}

/**
 * Antisymmetric weights lower S. Two groups that inhibit within and excite across raise it.
 * @param {Matrix} weights
 * @param {number} target
 * @param {Random} random
 */
function mixIn(weights, target, random) {
  const n = weights.length;
  const base = shifted(weights, 1);
  const lowering = invert(base).determinant < target;
  const turn = randomWeights(n, random);
  const signs = Array.from({ length: n }, () => Math.sign(random.signed()));
  const mixed = (/** @type {number} */ t) =>
    matrixOf(n, (i, j) => {
      const entry = base[i][j];
      if (lowering) return entry + (t / (1 - t)) * (turn[i][j] - turn[j][i]);
      return entry + t * (signs[i] * signs[j] - entry);
    });
  let t = 0;
  for (let step = 0.5; step > Number.EPSILON; step /= 2) {
    const below = invert(mixed(t + step)).determinant < target;
    if (below === lowering) t += step;
  }
  return mixed(t);
}
