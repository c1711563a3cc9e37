// What a unit costs: ⟨|x|⟩ for an output x = μa + σz, with a the feature and z Gaussian noise.

const PIECES = 1024; // the table is then good to about 10⁻⁹

export class Cost {
  /** @param {number} p0 The probability that the feature is absent. */
  constructor(p0) {
    this.prior = ternary(p0);
    // A parabola through the ends and the middle of each piece. The last serves σ = 1 alone.
    this.table = new Float64Array(3 * (PIECES + 1));
    for (let piece = 0; piece <= PIECES; piece++) {
      const [first, middle, last] = [0, 0.5, 1].map((t) => {
        const sigma = (piece + t) / PIECES;
        return this.exact(1 - sigma, sigma);
      });
      const bend = 2 * (first - 2 * middle + last);
      this.table.set([first, last - first - bend, bend], 3 * piece);
    }
  }

  /**
   * The closed form, for all that is reported.
   * @param {number} mu
   * @param {number} sigma
   */
  exact(mu, sigma) {
    return meanAbs(this.prior, mu, sigma);
  }

  /**
   * The sum over all units, for the trials. A cost is σ + |μ| times a function of σ/(σ + |μ|),
   * which we look up.
   * @param {number[]} mu
   * @param {number[]} variance σ², which rounding may have taken just below zero.
   */
  total(mu, variance) {
    const table = this.table;
    let energy = 0;
    for (let i = 0; i < mu.length; i++) {
      const sigma = Math.sqrt(Math.abs(variance[i]));
      const scale = sigma + Math.abs(mu[i]);
      const place = (PIECES * sigma) / scale;
      const t = place - Math.floor(place);
      const at = 3 * (place | 0);
      energy += scale * (table[at] + t * (table[at + 1] + t * table[at + 2]));
    }
    return energy;
  }
}
