// What the reader chooses, how it is read from text, and how the page's address holds it.

/** @typedef {"n" | "p0" | "S" | "trials" | "seed"} Name */
/** @typedef {Record<Name, number>} Setting */
/** @typedef {{label: string, min: number, max: number, whole?: boolean, step?: number}} Choice */

/** A choice with a step also has a slider. @type {Record<Name, Choice>} */
export const CHOICES = {
  n: { label: "units *N*", min: 3, max: 36, whole: true, step: 1 },
  p0: { label: "feature absent *p*_{0}", min: 0, max: 0.95, step: 0.05 },
  S: { label: "entropy *S*", min: -6, max: 9, step: 0.5 }, // the range that the paper searched
  trials: { label: "trials at each *κ*", min: 10, max: 1_000_000, whole: true },
  seed: { label: "seed", min: 0, max: 999_999_999, whole: true },
};
export const NAMES = /** @type {Name[]} */ (Object.keys(CHOICES));

/**
 * The number that a text spells, or null if it is none that this choice allows.
 * @param {Name} name
 * @param {string} text
 */
export function parsed(name, text) {
  const { min, max, whole } = CHOICES[name];
  const digits = text.trim().replace("−", "-");
  // `Number` alone would also take "" and "0x10".
  const value = /^[-+]?[\d.]+(e[-+]?\d+)?$/i.test(digits) ? Number(digits) : Number.NaN;
  return value >= min && value <= max && (!whole || Number.isInteger(value)) ? value : null;
}

/** @param {Name} name */
export function requirement(name) {
  const { min, max, whole } = CHOICES[name];
  const [low, high] = [min, max].map((end) => end.toLocaleString("en").replace("-", "−"));
  return `Give a ${whole ? "whole " : ""}number from ${low} to ${high}.`;
}

/** The texts that the address gives, unchecked. */
export function fromAddress() {
  return Object.fromEntries(new URLSearchParams(location.search));
}

/** @param {Setting} setting */
export function toAddress(setting) {
  const url = new URL(location.href);
  for (const name of NAMES) url.searchParams.set(name, String(setting[name]));
  try {
    history.replaceState(history.state, "", url);
  } catch {
    // A sandboxed frame may not change its address, and the run does not need it to.
  }
}
