// The little linear algebra that the annealer needs.

/** @typedef {number[][]} Matrix Square, as a list of rows. Plain lists beat typed arrays here. */

/**
 * @param {number} n
 * @param {(i: number) => number} entry
 */
export function vectorOf(n, entry) {
  const vector = [];
  for (let i = 0; i < n; i++) vector.push(entry(i));
  return vector;
}

/**
 * @param {number} n
 * @param {(i: number, j: number) => number} entry
 * @returns {Matrix}
 */
export function matrixOf(n, entry) {
  return Array.from({ length: n }, (_, i) => vectorOf(n, (j) => entry(i, j)));
}

/**
 * A copy of the matrix, plus a multiple of the identity.
 * @param {Matrix} matrix
 * @param {number} shift
 */
export function shifted(matrix, shift) {
  const sum = matrix.map((row) => row.slice());
  for (let i = 0; i < sum.length; i++) sum[i][i] += shift;
  return sum;
}

/** @param {Matrix} matrix */
export function transposed(matrix) {
  return matrixOf(matrix.length, (i, j) => matrix[j][i]);
}

/**
 * @param {number[]} u
 * @param {number[]} v
 */
export function inner(u, v) {
  let sum = 0;
  for (let k = 0; k < u.length; k++) sum += u[k] * v[k];
  return sum;
}

/**
 * The sum of the squares of all entries. No eigenvalue's square is larger in size.
 * @param {Matrix} matrix
 */
export function squaredNorm(matrix) {
  return matrix.reduce((sum, row) => sum + inner(row, row), 0);
}

/**
 * Gauss–Jordan elimination with partial pivoting.
 * @param {Matrix} matrix
 * @returns {{inverse: Matrix, determinant: number}}
 */
export function invert(matrix) {
  const n = matrix.length;
  const a = shifted(matrix, 0);
  const pivots = [];
  let determinant = 1;
  for (let k = 0; k < n; k++) {
    let p = k;
    for (let i = k + 1; i < n; i++) {
      if (Math.abs(a[i][k]) > Math.abs(a[p][k])) p = i;
    }
    pivots.push(p);
    [a[k], a[p]] = [a[p], a[k]];
    const lead = a[k];
    const pivot = lead[k];
    determinant *= p === k ? pivot : -pivot;
    // Column k is about to become the identity's, so the inverse's can take its place.
    lead[k] = 1;
    for (let j = 0; j < n; j++) lead[j] /= pivot;
    for (const row of a) {
      if (row === lead) continue;
      const factor = row[k];
      row[k] = 0;
      for (let j = 0; j < n; j++) row[j] -= factor * lead[j];
    }
  }
  for (let k = n - 1; k >= 0; k--) {
    const p = pivots[k];
    if (p !== k) for (const row of a) [row[k], row[p]] = [row[p], row[k]];
  }
  return { inverse: a, determinant };
}
