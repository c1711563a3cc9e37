// The fields and sliders. What a reader types, or an address brings, is only ever a field's value.

import { CHOICES, NAMES, parsed, requirement } from "./setting.js";

/** @import { Name, Setting } from "./setting.js" */

/**
 * Add an element to the end of another.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Element} parent
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 */
export function append(parent, tag, properties = {}) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  // Without this JupyterLab takes the keys for itself.
  if (tag === "input" || tag === "button") element.toggleAttribute("data-lm-suppress-shortcuts");
  parent.append(element);
  return element;
}

/** One choice: its name, perhaps a slider, a field, and room for a complaint. */
class Control {
  /**
   * @param {Element} parent
   * @param {Name} name
   * @param {() => void} changed
   */
  constructor(parent, name, changed) {
    const { label, min, max, step } = CHOICES[name];
    const box = append(parent, "div", { className: `lpcnb-choice ${step ? "sliding" : "typed"}` });
    const ariaLabel = plain(label);
    this.name = name;
    append(box, "span", { innerHTML: html(label) });
    if (step) {
      const range = { type: "range", min: `${min}`, max: `${max}`, step: `${step}` };
      const slider = append(box, "input", { ...range, ariaLabel });
      slider.addEventListener("input", () => {
        this.field.value = slider.value;
        changed();
      });
      this.slider = slider;
    }
    this.field = append(box, "input", { type: "text", name, ariaLabel, autocomplete: "off" });
    this.field.addEventListener("change", changed);
    // Were the complaint to go only on leaving the field, Run would move from under the pointer.
    this.field.addEventListener("input", () => {
      if (parsed(name, this.field.value) !== null) this.read();
    });
    this.complaint = append(box, "span", { className: "lpcnb-complaint", role: "alert" });
  }

  /** The value; or null, and then the reader is told what is wanted. */
  read() {
    const value = parsed(this.name, this.field.value);
    this.field.ariaInvalid = `${value === null}`;
    this.complaint.textContent = value === null ? requirement(this.name) : "";
    if (this.slider && value !== null) this.slider.value = `${value}`;
    return value;
  }
}

export class Controls {
  /**
   * @param {Element} parent
   * @param {() => void} changed
   */
  constructor(parent, changed) {
    const box = append(parent, "div", { className: "lpcnb-choices" });
    this.all = NAMES.map((name) => new Control(box, name, changed));
  }

  /** @param {Partial<Record<Name, string | number>>} values */
  write(values) {
    for (const { name, field } of this.all) field.value = `${values[name] ?? field.value}`;
  }

  /** The setting, or null if a field is at fault. */
  read() {
    const entries = this.all.map((control) => [control.name, control.read()]);
    if (entries.some(([, value]) => value === null)) return null;
    return /** @type {Setting} */ (Object.fromEntries(entries));
  }

  focusFault() {
    this.all.find((control) => control.read() === null)?.field.focus();
  }
}
