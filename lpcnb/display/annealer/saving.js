// A network leaves the page as a plain matrix, with the Python that takes it up.

import { append } from "./controls.js";

/** @import { Network } from "./network.js" */
/** @import { Setting } from "./setting.js" */

/**
 * Download the weights, and say in `note` how to load them.
 * @param {Element} note
 * @param {Setting} setting
 * @param {Network} network
 */
export function save(note, { n, p0, S, seed }, { weights, energy, entropy }) {
  const name = `W_n${n}_p${p0}_S${S}_seed${seed}.csv`;
  // JavaScript writes each number with the digits that read back as the same one.
  const text = weights.map((row) => `${row.join(",")}\n`).join("");
  const href = `data:text/csv,${encodeURIComponent(text)}`;
  Object.assign(document.createElement("a"), { href, download: name }).click();

  const measured = html(`*E* = ${fixed(energy, 10)} and *S* = ${fixed(entropy, 10)}`);
  const invitation = "To go on in Python, import numpy as np and lpcnb, and then:";
  const python = [
    `inputs = lpcnb.HiddenFeatures(np.ones(${n}), lpcnb.Ternary(${p0}))`,
    `net = lpcnb.evaluate(inputs, np.loadtxt("${name}", delimiter=","))`,
  ];
  note.replaceChildren();
  append(note, "div", { innerHTML: `These weights have ${measured}. ${invitation}` });
  append(note, "div", { className: "lpcnb-python", textContent: python.join("\n") });
}
