// The toolkit that all explorables share: text, SVG panels, and the frame with its sliders.

const escaped = (text) => String(text).replace(/[&<>"*_]/g, (c) => `&#${c.charCodeAt(0)};`);
const fixed = (x, digits) => x.toFixed(digits).replace(/^-(?=[0.]*$)/, "").replace("-", "−");
const short = (x) => String(+x.toPrecision(4)).replace("-", "−");
const steps = (low, high, count) =>
  Array.from({ length: count }, (_, k) => low + ((high - low) * k) / (count - 1));
const least = (items, cost) => items.reduce((a, b) => (cost(b) < cost(a) ? b : a));
const nearest = (values, x) => least([...values.keys()], (k) => Math.abs(values[k] - x));

/** The range of some values, widened on both sides by a share of itself. */
function span(values, margin = 0) {
  const low = least(values, (v) => v), high = least(values, (v) => -v);
  const pad = high > low ? margin * (high - low) : 0.05;
  return [low - pad, high + pad];
}

/** Labels are written with *italics* and _{subscripts}. */
const plain = (text) => text.replace(/[*_{}]/g, "");
const html = (text) => text.replace(/\*(.+?)\*/g, "<i>$1</i>").replace(/_\{(.+?)\}/g, "<sub>$1</sub>");
const svgText = (text) =>
  text
    .replace(/\*(.+?)\*/g, '<tspan font-style="italic">$1</tspan>')
    .replace(/_\{(.+?)\}(.*)/, '<tspan dy="3" font-size="75%">$1</tspan><tspan dy="-3">$2</tspan>');

/** About `count` round numbers within a range. */
function ticks([low, high], count) {
  const rough = (high - low) / Math.max(count, 3.2);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * least([1, 2, 5, 10], (m) => Math.abs(Math.log((m * decade) / rough)));
  const first = Math.ceil(low / step - 1e-9), last = Math.floor(high / step + 1e-9);
  return Array.from({ length: last - first + 1 }, (_, k) => (first + k) * step);
}

/** One plot, drawn at its size on the screen so that text stays legible. Marks take data units. */
class Panel {
  constructor(svg) {
    this.svg = svg;
  }

  /** Start afresh. `square` makes the plotting area square; `equal` widens a range to one scale. */
  axes({ x, y, xLabel, yLabel, xTicks, yTicks, square = false, equal = false, margins: [before, after] = [42, 10] }) {
    const { width, height } = this.svg.getBoundingClientRect();
    let w = width - before - after, h = height - 44;
    if (square) w = h = Math.min(w, h);
    if (equal) {
      const scale = Math.max((x[1] - x[0]) / w, (y[1] - y[0]) / h);
      const about = ([low, high], size) => [-1, 1].map((s) => (low + high + s * scale * size) / 2);
      [x, y] = [about(x, w), about(y, h)];
    }
    const left = before + (width - before - after - w) / 2, top = 7, bottom = top + h;
    Object.assign(this, { x, y, left, top, w, h, marks: "", margin: "" });
    this.margin += `<path class="axis" d="M${left},${top}v${h}h${w}"/>`;
    for (const value of xTicks ?? ticks(x, w / 55)) {
      this.margin += `<path class="axis" d="M${this.X(value)},${bottom}v3"/>`;
      this.write(this.X(value), bottom + 15, short(value), "tick");
    }
    for (const value of yTicks ?? ticks(y, h / 45)) {
      this.margin += `<path class="axis" d="M${left},${this.Y(value)}h-3"/>`;
      this.write(left - 5, this.Y(value) + 4, short(value), "tick end");
    }
    this.write(left + w / 2, bottom + 32, xLabel);
    this.write(left + 11 - before, top + h / 2, yLabel, "", -90);
    return this;
  }

  X(x) {
    return +(this.left + (this.w * (x - this.x[0])) / (this.x[1] - this.x[0])).toFixed(1);
  }

  Y(y) {
    return +(this.top + (this.h * (this.y[1] - y)) / (this.y[1] - this.y[0])).toFixed(1);
  }

  /** The data coordinates under a pointer. */
  locate(event) {
    const box = this.svg.getBoundingClientRect();
    const across = (event.clientX - box.left - this.left) / this.w;
    const down = (event.clientY - box.top - this.top) / this.h;
    return [this.x[0] + across * (this.x[1] - this.x[0]), this.y[1] - down * (this.y[1] - this.y[0])];
  }

  /** Text at a position in pixels, never clipped. */
  write(px, py, text, style = "", angle = 0) {
    const place = `translate(${px},${py}) rotate(${angle})`;
    this.margin += `<text class="${style}" transform="${place}">${svgText(text)}</text>`;
  }

  label([x, y], text, style = "") {
    this.write(this.X(x), this.Y(y) + 4, text, `note ${style}`);
  }

  line(points, style) {
    const path = points.map(([x, y]) => `${this.X(x)},${this.Y(y)}`).join("L");
    this.marks += `<path class="line ${style}" d="M${path}"/>`;
  }

  horizontal(y, style = "guide") {
    this.line(this.x.map((x) => [x, y]), style);
  }

  vertical(x, style = "guide") {
    this.line(this.y.map((y) => [x, y]), style);
  }

  box([x0, x1], [y0, y1], style) {
    this.line([[x0, y0], [x1, y0], [x1, y1], [x0, y1]], `area crisp ${style}`);
  }

  /** Round dots (square ones with the style "square"), all in one path. */
  dots(points, diameter, style) {
    const path = points.map(([x, y]) => `M${this.X(x)},${this.Y(y)}h0`).join("");
    this.marks += `<path class="dots ${style}" stroke-width="${diameter}" d="${path}"/>`;
  }

  /** The marker of the reader's present choice. */
  cursor([x, y]) {
    this.margin += `<circle class="cursor" cx="${this.X(x)}" cy="${this.Y(y)}" r="6"/>`;
  }

  /** A weight matrix {n, scale, bytes}, a signed byte a weight, with its colour bar. */
  weights({ n, scale, bytes }, limit) {
    const ends = { xTicks: [1, n], yTicks: [1, n], x: [0.5, n + 0.5], y: [n + 0.5, 0.5] };
    this.axes({ ...ends, xLabel: "from unit *j*", yLabel: "to unit *i*", square: true, margins: [22, 42] });
    const { left, top, w, h } = this;
    if (127 * scale < 0.005) this.label([(n + 1) / 2, (n + 1) / 2], "all near zero");
    const values = Int8Array.from(atob(bytes), (c) => c.charCodeAt(0));
    this.marks += heatmap(Array.from(values, (v) => (v * scale) / limit), n, left, top, w, h);
    this.margin += heatmap(steps(1, -1, 41), 1, left + w + 6, top, 8, h);
    this.margin += `<path class="axis" d="M${left},${top}h${w}v${h}"/>`;
    for (const value of [-limit, 0, limit]) {
      const py = top + h / 2 + 4 - ((h / 2 - 4) * value) / limit;
      this.write(left + w + 16, py, short(value), "tick start");
    }
  }

  show() {
    const { left, top, w, h } = this;
    const area = `x="${left}" y="${top}" width="${w}" height="${h}" viewBox="${left} ${top} ${w} ${h}"`;
    this.svg.innerHTML = `<svg ${area}>${this.marks}</svg>${this.margin}`;
  }
}

/** An SVG image of values from -1 (blue) through 0 (clear) to 1 (red), given row by row. */
function heatmap(values, columns, x, y, width, height) {
  const canvas = document.createElement("canvas");
  Object.assign(canvas, { width: columns, height: values.length / columns });
  const pixels = new ImageData(canvas.width, canvas.height);
  values.forEach((value, k) => {
    // The power lifts the weak weights within groups out of the background.
    const opacity = 255 * Math.abs(value) ** 0.7;
    pixels.data.set(value > 0 ? [214, 58, 47, opacity] : [33, 122, 200, opacity], 4 * k);
  });
  canvas.getContext("2d", { willReadFrequently: true }).putImageData(pixels, 0, 0);
  const place = `x="${x}" y="${y}" width="${width}" height="${height}"`;
  return `<image ${place} preserveAspectRatio="none" href="${canvas.toDataURL()}"/>`;
}

/** A slider that steps through a list of values; its state is the position in the list. */
function listSlider(label, values, digits, value) {
  return { label, min: 0, max: values.length - 1, step: 1, value, text: (k) => fixed(values[k], digits) };
}

/**
 * Build a scene inside `parent`, and return the function that takes it down. A scene has
 *   sliders: {name: {label, min, max, step, value, text(value)}}
 *   panels:  {name: {title, key?: [[text, style]], wide?, pick?([x, y]) -> {slider name: value}}}
 *   draw(slider values, panels) -> the phrases of the read-out
 * A wide panel gets a row to itself on a phone.
 */
function mount(parent, kind, scene) {
  const add = (into, markup) => {
    into.insertAdjacentHTML("beforeend", markup);
    return into.lastElementChild;
  };
  const root = add(parent, `<div class="lpcnb-explorable" data-kind="${kind}"></div>`);
  const controls = add(root, '<div class="lpcnb-controls"></div>');
  const readout = add(root, '<div class="lpcnb-readout" role="status"></div>');
  const picture = add(root, '<div class="lpcnb-picture"></div>');
  const inputs = {}, panels = {};

  function redraw() {
    if (picture.clientWidth < 100) return;
    // All measuring is done before the page changes, which costs one layout a redraw.
    const values = Object.fromEntries(Object.keys(inputs).map((name) => [name, inputs[name].valueAsNumber]));
    readout.innerHTML = scene.draw(values, panels).map((phrase) => `<span>${html(phrase)}</span>`).join(" ");
    for (const [name, input] of Object.entries(inputs)) {
      input.nextElementSibling.textContent = scene.sliders[name].text(values[name]);
      input.setAttribute("aria-valuetext", input.nextElementSibling.textContent);
    }
    for (const panel of Object.values(panels)) panel.show();
    root.dataset.ready = "";
  }

  for (const [name, { label, min, max, step, value }] of Object.entries(scene.sliders)) {
    const range = `name="${name}" min="${min}" max="${max}" step="${step}" value="${value}"`;
    // Without the last attribute JupyterLab takes the arrow keys for itself.
    const input = `<input type="range" ${range} aria-label="${plain(label)}" data-lm-suppress-shortcuts>`;
    const row = add(controls, `<label><span>${html(label)}</span>${input}<span></span></label>`);
    inputs[name] = row.querySelector("input");
    inputs[name].addEventListener("input", redraw);
  }

  for (const [name, { title, key = [], wide, pick }] of Object.entries(scene.panels)) {
    const legend = key.map(([text, style]) => ` <span class="key ${style}">${html(text)}</span>`).join("");
    const heading = `<div class="lpcnb-title"><b>${html(title)}</b>${legend}</div>`;
    const plot = `<svg role="img" aria-label="${plain(title)}"></svg>`;
    const svg = add(picture, `<div class="lpcnb-panel ${wide ? "wide" : ""}">${heading}${plot}</div>`).lastChild;
    panels[name] = new Panel(svg);
    if (!pick) continue;
    const follow = (event) => {
      for (const [slider, value] of Object.entries(pick(panels[name].locate(event)))) inputs[slider].value = value;
      redraw();
    };
    svg.classList.add("pickable");
    svg.addEventListener("pointerdown", (event) => {
      svg.setPointerCapture(event.pointerId);
      follow(event);
    });
    svg.addEventListener("pointermove", (event) => svg.hasPointerCapture(event.pointerId) && follow(event));
  }

  // This also makes the first drawing, once the page has given the picture a size.
  const observer = new ResizeObserver(redraw);
  observer.observe(picture);
  return () => observer.disconnect();
}
