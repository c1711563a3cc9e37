// The paper's floor on λ₀, the least real part among the eigenvalues of A = I + W.

import { inner, invert, matrixOf, shifted, squaredNorm, transposed } from "./matrix.js";

/** @import { Matrix } from "./matrix.js" */

const FLOOR = 1e-5 + 1e-9; // with a margin for rounding
const MOST_SQUARINGS = 40; // the power 2⁴⁰ tells apart eigenvalues about 10⁻¹¹ from the floor
const HOPELESS = 1e12; // a power of this squared norm is losing the digits that could prove anything

/**
 * Whether λ₀ is above the floor, decided without finding an eigenvalue.
 * @param {Matrix} matrix
 */
export function isStable(matrix) {
  const excess = shifted(matrix, -FLOOR);
  return hasPositiveSymmetricPart(excess) || powersDieAway(excess);
}

/**
 * The quick test, by elimination. It is enough, as no eigenvalue lies left of that part's.
 * @param {Matrix} matrix
 */
function hasPositiveSymmetricPart(matrix) {
  const n = matrix.length;
  const part = matrixOf(n, (i, j) => matrix[i][j] + matrix[j][i]);
  for (let k = 0; k < n; k++) {
    const lead = part[k];
    if (!(lead[k] > 0)) return false;
    for (let i = k + 1; i < n; i++) {
      const row = part[i];
      const factor = lead[i] / lead[k];
      for (let j = i; j < n; j++) row[j] -= factor * lead[j];
    }
  }
  return true;
}

/**
 * The full test. The map z → 1 − 2/(z + 1) takes the right half of the plane into the unit circle.
 * So a matrix is stable just if the powers of its image die away, and one of norm below 1 proves it.
 * @param {Matrix} matrix
 */
function powersDieAway(matrix) {
  const n = matrix.length;
  const { inverse } = invert(shifted(matrix, 1));
  let power = matrixOf(n, (i, j) => Number(i === j) - 2 * inverse[i][j]);
  for (let squarings = 0; squarings <= MOST_SQUARINGS; squarings++) {
    const size = squaredNorm(power);
    if (size < 1) return true;
    if (!(size < HOPELESS)) return false;
    const [rows, columns] = [power, transposed(power)];
    power = matrixOf(n, (i, j) => inner(rows[i], columns[j]));
  }
  return false;
}
