// The annealer as the reader meets it: what each button does, and when the pictures are redrawn.

import { drawCooling, drawPlane, drawValleys } from "./charts.js";
import { append, Controls } from "./controls.js";
import { Findings } from "./findings.js";
import { Pace } from "./pace.js";
import { drawPortrait } from "./portrait.js";
import { LADDER, Run } from "./run.js";
import { save } from "./saving.js";
import { CHOICES, fromAddress, NAMES, parsed, toAddress } from "./setting.js";
import { HEADINGS, readout } from "./words.js";

/** @import { Known } from "./findings.js" */
/** @import { Setting } from "./setting.js" */

/**
 * @typedef {object} Data What the chapter hands over.
 * @property {string} look One line on what to try.
 * @property {Setting} start
 * @property {[string, Partial<Setting>][]} presets
 * @property {Known[]} known
 */

// The walkers choose their valleys early, and a small network would do it too fast for the eye.
const EVENTFUL_KAPPA = 5000;
const LINGER_MS = 10;

export class Annealer {
  /** A module cannot tell where it sits, so it takes the first free place. @param {Data} data */
  static onPage(data) {
    const host = document.querySelector(".lpcnb-annealer:not(:has(.lpcnb-explorable))");
    if (host) new Annealer(host, data, true);
  }

  /** @param {{model: {get(name: "data"): Data}, el: Element}} view As anywidget gives it. */
  static inNotebook({ model, el }) {
    const annealer = new Annealer(el, model.get("data"), false);
    return () => annealer.close();
  }

  /**
   * @param {Element} parent
   * @param {Data} data
   * @param {boolean} ownsAddress It does on a page of the book, but not in a notebook.
   */
  constructor(parent, { look, start, presets, known }, ownsAddress) {
    const frame = { className: "lpcnb-explorable", role: "group", ariaLabel: "The live annealer" };
    const root = append(parent, "div", frame);
    root.dataset.kind = "annealer";
    this.root = root;
    this.ownsAddress = ownsAddress;
    this.findings = new Findings(known);

    append(root, "div", { className: "lpcnb-look", innerHTML: html(harmless(look)) });
    this.controls = new Controls(root, () => this.change());
    // Not at each move of a slider: browsers ration changes of the address.
    root.addEventListener("change", () => this.publish());
    const buttons = append(root, "div", { className: "lpcnb-buttons" });
    this.play = addButton(buttons, "Run", "lpcnb-play", () => this.toggle());
    this.reheat = addButton(buttons, "Reheat", "", () => this.start(this.run));
    addButton(buttons, "Save", "", () => save(this.note, this.run.setting, this.lowest()));
    const stories = append(buttons, "div", { className: "lpcnb-presets" });
    this.presets = presets.map(([name, values]) => {
      const button = addButton(stories, name, "lpcnb-preset", () => this.restart(values));
      return { button, values };
    });
    this.note = append(root, "div", { className: "lpcnb-saved", role: "status" });
    this.readout = append(root, "div", { className: "lpcnb-readout", role: "status" });
    this.picture = append(root, "div", { className: "lpcnb-picture" });
    this.panels = addPanels(this.picture);

    this.controls.write(start);
    if (ownsAddress) this.controls.write(fromAddress());
    this.run = new Run(this.controls.read() ?? allowed(start));
    this.pace = new Pace(root, this.step.bind(this), this.draw.bind(this));
    // This also makes the first drawing, once the page has given the picture a size.
    this.sizes = new ResizeObserver(() => this.draw());
    this.sizes.observe(this.picture);
  }

  get midRun() {
    return !this.run.finished && (this.pace.wanted || this.run.trials > 0 || this.run.carried);
  }

  ranked() {
    return this.run.results().sort((a, b) => a.energy - b.energy);
  }

  lowest() {
    return this.ranked()[0];
  }

  step() {
    const stage = this.run.stage;
    this.run.advance();
    if (this.run.stage > stage && LADDER[stage] < EVENTFUL_KAPPA) this.pace.linger(LINGER_MS);
    if (!this.run.finished) return;
    this.findings.record(this.run.setting, this.ranked());
    this.proceed(false);
  }

  /** @param {boolean} running */
  proceed(running) {
    this.pace.want(running);
    this.draw();
  }

  /** Run, pause or resume. After a finished run, take the next seed. */
  toggle() {
    const { finished, setting } = this.run;
    if (!this.controls.read()) this.controls.focusFault();
    else if (finished) this.restart({ seed: (setting.seed + 1) % (CHOICES.seed.max + 1) });
    else this.proceed(!this.pace.wanted);
    this.publish();
  }

  /** @param {Partial<Setting>} values */
  restart(values) {
    this.controls.write(values);
    this.start();
  }

  /** @param {Run} [before] The run whose walkers carry on, if they are not to be new. */
  start(before) {
    const setting = this.controls.read();
    if (setting) this.run = new Run(setting, before);
    else this.controls.focusFault();
    this.proceed(setting !== null);
    this.publish();
  }

  /** In mid-run the walkers keep their wiring if they can, and are reheated to meet the change. */
  change() {
    const setting = this.controls.read();
    const old = this.run.setting;
    if (setting && NAMES.some((name) => setting[name] !== old[name])) {
      const carryOn = this.midRun && setting.n === old.n && setting.seed === old.seed;
      this.run = new Run(setting, carryOn ? this.run : undefined);
    }
    this.proceed(setting !== null && this.pace.wanted);
  }

  publish() {
    const setting = this.controls.read();
    if (setting && this.ownsAddress) toAddress(setting);
  }

  draw() {
    const { run, panels, pace } = this;
    const resting = run.finished ? "Run again" : this.midRun ? "Resume" : "Run";
    this.play.textContent = pace.wanted ? "Pause" : resting;
    this.reheat.disabled = !(this.midRun || run.finished);
    for (const { button, values } of this.presets) {
      const chosen = NAMES.every(
        (name) => (values[name] ?? run.setting[name]) === run.setting[name],
      );
      button.ariaPressed = `${chosen}`;
    }
    if (this.picture.clientWidth < 100) return;

    const networks = run.results();
    const context = this.findings.about(run.setting);
    drawCooling(panels.cooling, run, context);
    drawPortrait(panels.circuit, panels.shares, this.lowest());
    drawValleys(panels.valleys, networks, context);
    drawPlane(panels.plane, run.setting.S, networks, context);
    for (const panel of Object.values(panels)) panel.show();
    this.root.classList.toggle("unaided", !context.solved.length);
    this.root.classList.toggle("unsolved", context.solve === undefined);

    // A screen reader would otherwise recite every frame.
    this.readout.ariaLive = pace.wanted ? "off" : "polite";
    this.readout.innerHTML = readout(run, networks, context)
      .map((line) => `<div>${line.map((phrase) => `<span>${html(phrase)}</span>`).join(" ")}</div>`)
      .join("");
    this.root.dataset.ready = "";
  }

  close() {
    this.pace.close();
    this.sizes.disconnect();
    this.root.remove();
  }
}

/**
 * Something to draw while a field is at fault: the setting, with the least value for a bad one.
 * @param {Setting} setting
 */
function allowed(setting) {
  const mended = { ...setting };
  for (const name of NAMES) mended[name] = parsed(name, `${setting[name]}`) ?? CHOICES[name].min;
  return mended;
}

/**
 * @param {Element} parent
 * @param {string} text
 * @param {string} className
 * @param {() => void} onclick
 */
function addButton(parent, text, className, onclick) {
  const innerHTML = html(harmless(text));
  return append(parent, "button", { type: "button", className, innerHTML, onclick });
}

/** @param {Element} parent */
function addPanels(parent) {
  const panels = Object.entries(HEADINGS).map(([name, { title, about, key }]) => {
    const legend = Object.entries(key).map(
      ([text, style]) => `<span class="key ${style}">${text}</span>`,
    );
    const heading = `<div class="lpcnb-title"><b>${html(title)}</b> ${legend.join(" ")}</div>`;
    const innerHTML = `${heading}<svg role="img" aria-label="${about}"></svg>`;
    const box = append(parent, "div", { className: "lpcnb-panel", innerHTML });
    box.dataset.panel = name;
    return [name, new Panel(/** @type {SVGElement} */ (box.lastChild))];
  });
  return /** @type {Record<keyof HEADINGS, Panel>} */ (Object.fromEntries(panels));
}
