// Random numbers from a seed, so that an address gives the same run for every reader.

/** A "small fast counter" generator: 128 bits of state, and a period of at least 2³². */
export class Random {
  /**
   * @param {number} seed A whole number below 2³².
   * @param {number} stream Which of that seed's independent sequences.
   */
  constructor(seed, stream) {
    this.state = Int32Array.of(0, seed, stream, 1);
    // Neighbouring seeds need a few rounds to part.
    for (let round = 0; round < 20; round++) this.next();
  }

  /** A whole number below 2³⁰. */
  next() {
    const state = this.state;
    const b = state[1];
    const c = state[2];
    const bits = (state[0] + b + state[3]++) | 0;
    state[0] = b ^ (b >>> 9);
    state[1] = c + (c << 3);
    state[2] = ((c << 21) | (c >>> 11)) + bits;
    return bits >>> 2;
  }

  /** A number between 0 and 1, and never either. */
  uniform() {
    return (this.next() + 0.5) / 2 ** 30;
  }

  /** A number between −1 and 1. */
  signed() {
    return 2 * this.uniform() - 1;
  }

  /**
   * One of 0, 1, …, count − 1.
   * @param {number} count
   */
  below(count) {
    return this.next() % count;
  }
}

/**
 * Browsers may differ in the last bit of an exponential, and a walk would amplify that bit.
 * So whatever shapes the weights is rounded first.
 * @param {number} x
 * @param {number} digits
 */
export function roundedExp(x, digits) {
  return Number(Math.exp(x).toPrecision(digits));
}
