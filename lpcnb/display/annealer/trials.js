// The move and the Metropolis rule: the twin of lpcnb/annealing/kernel.py.
//
// A move adds p qᵀ to A = I + W, with qᵀMp = 0, which keeps det A. The outputs then change by
//
//     x → x − u y,   where u = Mp and y = q · x,
//
// so a trial costs about N operations. Only an accepted one pays N².

import { inner, matrixOf, shifted, transposed, vectorOf } from "./matrix.js";
import { selectivity, split } from "./network.js";

/** @import { Cost } from "./cost.js" */
/** @import { Matrix } from "./matrix.js" */
/** @import { Random } from "./random.js" */

/** A vector that is zero but for a at place j, and b at place l. */
class Sparse {
  j = 0;
  l = 0;
  a = 0.5;
  b = 0.5;

  /** @param {number[]} vector */
  dot(vector) {
    return this.a * vector[this.j] + this.b * vector[this.l];
  }

  /** @param {number} k */
  becomeAxis(k) {
    this.j = this.l = k;
    this.a = 1;
    this.b = 0;
  }

  /**
   * Take this length, at right angles to a vector that has cj and cl in the two places.
   * @param {number} j
   * @param {number} l
   * @param {number} cj
   * @param {number} cl
   * @param {number} length
   */
  becomeOrthogonal(j, l, cj, cl, length) {
    const size = Math.sqrt(cj * cj + cl * cl);
    this.j = j;
    this.l = l;
    // At W = 0 any direction will do.
    this.a = size > 0 ? length * (cl / size) : length;
    this.b = size > 0 ? -length * (cj / size) : 0;
  }
}

/** A matrix in motion, with all that a trial needs to know of its outputs. */
export class Trials {
  /**
   * Everything is computed afresh, so that rounding errors do not outlive a block of trials.
   * @param {Matrix} matrix A
   * @param {Matrix} filters M, its inverse
   * @param {Cost} cost
   */
  constructor(matrix, filters, cost) {
    const n = matrix.length;
    const { mu, rest } = split(filters);
    this.n = n;
    this.cost = cost;
    this.matrix = shifted(matrix, 0);
    this.columns = transposed(filters); // so that a column of M is one list
    this.mu = mu;
    this.noise = matrixOf(n, (i, j) => inner(rest[i], rest[j])); // its covariance
    this.variance = vectorOf(n, (i) => this.noise[i][i]); // σ²
    this.energy = cost.total(mu, this.variance);

    // The move on trial, and what follows from it. Until the first, any numbers will do.
    this.p = new Sparse();
    this.q = new Sparse();
    this.u = mu.slice();
    this.yNoise = mu.slice(); // the covariance of y's noise with each output's
    this.newMu = mu.slice();
    this.newVariance = mu.slice();

    // Lines 0 to N − 1 are the rows of A, and the next N its columns.
    this.tried = new Int32Array(2 * n);
    this.accepted = new Int32Array(2 * n);
  }

  get outcome() {
    return { energy: this.energy, selective: selectivity(this.mu, this.variance).selective };
  }

  /**
   * @param {number} count
   * @param {number} kappa
   * @param {Float64Array} steps The typical length of a move, for each line.
   * @param {Random} random
   */
  make(count, kappa, steps, random) {
    for (let trial = 0; trial < count; trial++) {
      const line = this.propose(steps, random);
      const proposed = this.price();
      const rise = proposed - this.energy;
      this.tried[line]++;
      if (random.uniform() < Math.exp(-kappa * rise)) {
        this.accepted[line]++;
        this.energy = proposed;
        this.accept();
      }
    }
  }

  /**
   * Choose p and q, which change two weights of one line, and return that line.
   * @param {Float64Array} steps
   * @param {Random} random
   */
  propose(steps, random) {
    const { n, columns, p, q } = this;
    const line = random.below(2 * n);
    const k = line < n ? line : line - n;
    let j = random.below(n - 1);
    let l = random.below(n - 2);
    l += Number(l >= j);
    j += Number(j >= k);
    l += Number(l >= k);
    // Between ½ and 1½ steps, either way: a very short move would be accepted, and wasted.
    const signed = random.signed();
    const length = steps[line] * (signed + 0.5 * Math.sign(signed));
    if (line < n) {
      p.becomeAxis(k);
      q.becomeOrthogonal(j, l, columns[k][j], columns[k][l], length);
    } else {
      p.becomeOrthogonal(j, l, columns[j][k], columns[l][k], length);
      q.becomeAxis(k);
    }
    return line;
  }

  /** The energy after the move, from each unit's new response and noise. */
  price() {
    const { n, cost, columns, mu, noise, variance, p, q, u, yNoise, newMu, newVariance } = this;
    combine(p, columns, u);
    combine(q, noise, yNoise);
    const yMu = q.dot(mu);
    const yVariance = q.dot(yNoise);
    for (let i = 0; i < n; i++) {
      const ui = u[i];
      newMu[i] = mu[i] - ui * yMu;
      newVariance[i] = variance[i] - ui * (2 * yNoise[i] - ui * yVariance);
    }
    return cost.total(newMu, newVariance);
  }

  /** Make the move that was just priced. */
  accept() {
    const { n, matrix, columns, mu, noise, variance, p, q, u, yNoise } = this;
    matrix[p.j][q.j] += p.a * q.a;
    matrix[p.j][q.l] += p.a * q.b;
    matrix[p.l][q.j] += p.b * q.a;
    matrix[p.l][q.l] += p.b * q.b;

    const yMu = q.dot(mu);
    const yVariance = q.dot(yNoise);
    for (let i = 0; i < n; i++) {
      mu[i] -= u[i] * yMu;
      yNoise[i] -= (u[i] * yVariance) / 2; // shares the term in u uᵀ between the two below
    }
    for (let k = 0; k < n; k++) {
      const column = columns[k];
      const covariances = noise[k];
      const vk = q.a * column[q.j] + q.b * column[q.l]; // y = v · s
      const uk = u[k];
      const yk = yNoise[k];
      for (let i = 0; i < n; i++) {
        const ui = u[i];
        column[i] -= vk * ui;
        covariances[i] -= uk * yNoise[i] + yk * ui;
      }
      variance[k] = covariances[k];
    }
  }
}

/**
 * Write into `sum` the two rows that a sparse vector picks, each with its factor.
 * @param {Sparse} sparse
 * @param {Matrix} rows
 * @param {number[]} sum
 */
function combine({ j, l, a, b }, rows, sum) {
  const first = rows[j];
  const second = rows[l];
  for (let i = 0; i < sum.length; i++) sum[i] = a * first[i] + b * second[i];
}
