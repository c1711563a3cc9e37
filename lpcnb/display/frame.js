// The frame round every explorable: its sliders, presets, play button and read-out.

const SWEEP_SECONDS = 9;
const DRAG_PIXELS = 10; // a finger that has moved less may yet turn out to be scrolling
const PLAY_ICON = "M2,0L12,6L2,12Z", PAUSE_ICON = "M1,0h4v12h-4ZM7,0h4v12h-4Z";

/** A slider that steps through a list of values; its state is the position in the list. */
function listSlider(label, stops, text) {
  return { label, min: 0, max: stops.length - 1, step: 1, stops, text: (k) => text(stops[k]) };
}

/** The state of a slider that comes closest to a value. */
function stateAt({ min, max, step, stops }, value) {
  if (stops) return nearest(stops, value);
  return min + step * Math.round((Math.min(Math.max(value, min), max) - min) / step);
}

/**
 * Build a scene inside `parent`, and return the function that takes it down. A scene has
 *   sliders: {name: {label, min, max, step, stops?, text(state), track?}}
 *   panels:  {name: {title, key?: [[text, style]], size?, pick?([x, y]) -> {slider name: state}}}
 *   draw(slider states, panels) -> the phrases of the read-out
 *   statesNamed?(name) -> the slider states at which the read-out gives that name, such as a phase
 *   sweep?:  the slider that the play button moves; by default the first
 *   animate?(seconds, panels), which makes it play by itself, and go on while the reader drags
 * A panel of size "full" has a row to itself, and a "wide" one has on a phone.
 * The guide is {look, start: {slider name: value}, presets: [[name, {slider name: value}]]}.
 */
function mount(parent, kind, scene, { look = "", start = {}, presets = [] } = {}) {
  const add = (into, markup) => {
    into.insertAdjacentHTML("beforeend", markup);
    return into.lastElementChild;
  };
  // Without this attribute JupyterLab takes the keys for itself.
  const OWN_KEYS = "data-lm-suppress-shortcuts";
  const count = Object.keys(scene.panels).length;
  const frame = `data-kind="${kind}" data-panels="${count}" role="group" aria-label="Interactive figure"`;
  const root = add(parent, `<div class="lpcnb-explorable" ${frame}></div>`);
  if (look) add(root, `<div class="lpcnb-look">${html(harmless(look))}</div>`);
  const controls = add(root, '<div class="lpcnb-controls"></div>');
  const buttons = add(root, '<div class="lpcnb-buttons"></div>');
  const readout = add(root, '<div class="lpcnb-readout" role="status"></div>');
  const picture = add(root, '<div class="lpcnb-picture"></div>');
  const inputs = {}, panels = {};
  const calm = matchMedia("(prefers-reduced-motion: reduce)");
  const swept = scene.sweep ?? Object.keys(scene.sliders)[0];
  let playing = false, sweeping = false, visible = false, request = null;
  let seconds = 0, progress = 0, lastTime = null, lastMove = 0;

  const statesOf = (values) =>
    Object.fromEntries(Object.entries(values).map(([name, value]) => [name, stateAt(scene.sliders[name], value)]));

  /** A preset that is named after a phase must not snap to a stop across the border. */
  function presetStates(name, values) {
    const wanted = Object.keys(values), own = scene.statesNamed?.(name) ?? [];
    if (!own.length || wanted.length < Object.keys(scene.sliders).length) return statesOf(values);
    const offset = (states, key, { stops } = scene.sliders[key]) =>
      (stops[states[key]] - values[key]) / (stops.at(-1) - stops[0] || 1);
    return least(own, (states) => Math.hypot(...wanted.map((key) => offset(states, key))));
  }

  function redraw() {
    if (picture.clientWidth < 100) return;
    // All measuring is done before the page changes, which costs one layout a redraw.
    const states = Object.fromEntries(Object.keys(inputs).map((name) => [name, inputs[name].valueAsNumber]));
    readout.innerHTML = scene.draw(states, panels).map((phrase) => `<span>${html(phrase)}</span>`).join(" ");
    for (const [name, input] of Object.entries(inputs)) {
      input.nextElementSibling.textContent = scene.sliders[name].text(states[name]);
      input.setAttribute("aria-valuetext", input.nextElementSibling.textContent);
    }
    for (const [button, own] of presetButtons) {
      const chosen = Object.keys(own).every((name) => Math.abs(own[name] - states[name]) < 1e-9);
      button.setAttribute("aria-pressed", chosen);
    }
    for (const panel of Object.values(panels)) panel.show();
    scene.animate?.(seconds, panels);
    root.dataset.ready = "";
  }

  /** The reader takes over from the sweep. */
  function choose(states = {}) {
    for (const [name, state] of Object.entries(states)) inputs[name].value = state;
    sweeping = false;
    setPlaying(playing && !!scene.animate);
    redraw();
  }

  function setPlaying(on) {
    playing = on;
    play.querySelector("path").setAttribute("d", on ? PAUSE_ICON : PLAY_ICON);
    play.lastChild.textContent = on ? "Pause" : "Play";
    // A screen reader would otherwise recite every frame.
    readout.setAttribute("aria-live", on && sweeping ? "off" : "polite");
    schedule();
  }

  function toggle() {
    const { min, max } = scene.sliders[swept];
    const share = (inputs[swept].valueAsNumber - min) / (max - min || 1);
    progress = scene.animate ? Math.acos(1 - 2 * share) / Math.PI : share > 0.95 ? 0 : share;
    sweeping = !playing;
    setPlaying(!playing);
  }

  function schedule() {
    cancelAnimationFrame(request);
    lastTime = null;
    if (playing && visible) request = requestAnimationFrame(tick);
  }

  function tick(time) {
    request = requestAnimationFrame(tick);
    const elapsed = Math.min((time - (lastTime ?? time)) / 1000, 0.25);
    lastTime = time;
    seconds += elapsed;
    progress += elapsed / (scene.sweepSeconds ?? SWEEP_SECONDS);
    // A reader who asks for less motion, and presses Play all the same, gets a slide show.
    if (calm.matches && seconds < lastMove + 0.8) return;
    lastMove = seconds;
    const input = inputs[swept], before = input.value, { min, max } = scene.sliders[swept];
    // A scene that plays by itself swings to and fro; any other runs to the end and stops.
    const share = scene.animate ? (1 - Math.cos(Math.PI * progress)) / 2 : Math.min(progress, 1);
    if (sweeping) input.value = min + (max - min) * share;
    if (!scene.animate && share === 1) setPlaying(false);
    if (input.value !== before) redraw();
    else scene.animate?.(seconds, panels);
  }

  const first = statesOf(start);
  for (const [name, { label, min, max, step, track }] of Object.entries(scene.sliders)) {
    const range = `name="${name}" min="${min}" max="${max}" step="${step}" value="${first[name] ?? min}"`;
    const input = `<input type="range" ${range} aria-label="${plain(label)}" ${OWN_KEYS}>`;
    const row = add(controls, `<label><span>${html(label)}</span>${input}<span></span></label>`);
    inputs[name] = row.querySelector("input");
    if (track) inputs[name].style.setProperty("--track", track);
    inputs[name].addEventListener("input", () => choose());
    // The browser moves a slider to a finger before it knows that the finger is only scrolling.
    let untouched = null;
    inputs[name].addEventListener("pointerdown", () => (untouched = inputs[name].value));
    inputs[name].addEventListener("pointercancel", () => choose({ [name]: untouched }));
    for (const event of ["pointerdown", "focus"]) inputs[name].addEventListener(event, () => sweeping && choose());
  }

  const icon = '<svg viewBox="0 0 12 12" aria-hidden="true"><path/></svg>';
  const play = add(buttons, `<button type="button" class="lpcnb-play" ${OWN_KEYS}>${icon}<span></span></button>`);
  play.addEventListener("click", toggle);
  const presetButtons = presets.map(([name, values]) => {
    const button = add(buttons, `<button type="button" class="lpcnb-preset" ${OWN_KEYS}>${html(harmless(name))}</button>`);
    const states = presetStates(name, values);
    button.addEventListener("click", () => choose(states));
    return [button, states];
  });

  for (const [name, { title, about = title, key = [], size = "", pick }] of Object.entries(scene.panels)) {
    const legend = key.map(([text, style]) => ` <span class="key ${style}">${html(text)}</span>`).join("");
    const heading = `<div class="lpcnb-title"><b>${html(title)}</b>${legend}</div>`;
    const plot = `<svg role="img" aria-label="${plain(about)}"></svg>`;
    const svg = add(picture, `<div class="lpcnb-panel ${size}" data-panel="${name}">${heading}${plot}</div>`).lastChild;
    panels[name] = new Panel(svg);
    if (!pick) continue;
    const follow = (event) => choose(pick(panels[name].locate(event)));
    svg.classList.add("pickable");
    // A finger picks by a tap or a sideways drag. If it scrolls instead, the browser cancels the pointer.
    let down = null, dragging = false;
    svg.addEventListener("pointerdown", (event) => {
      svg.setPointerCapture(event.pointerId);
      [down, dragging] = [event, event.pointerType === "mouse"];
      if (dragging) follow(event);
    });
    svg.addEventListener("pointermove", (event) => {
      if (!svg.hasPointerCapture(event.pointerId)) return;
      dragging ||= Math.abs(event.clientX - down.clientX) > Math.max(DRAG_PIXELS, Math.abs(event.clientY - down.clientY));
      if (dragging) follow(event);
    });
    svg.addEventListener("pointerup", (event) => svg.hasPointerCapture(event.pointerId) && follow(event));
  }

  setPlaying(false);
  if (scene.animate && !calm.matches) toggle();
  const calmDown = () => calm.matches && setPlaying(false);
  calm.addEventListener("change", calmDown);
  // This also makes the first drawing, once the page has given the picture a size.
  const sizes = new ResizeObserver(redraw);
  const views = new IntersectionObserver((changes) => {
    visible = changes.at(-1).isIntersecting;
    schedule();
  });
  sizes.observe(picture);
  views.observe(root);
  return () => {
    setPlaying(false);
    sizes.disconnect();
    views.disconnect();
    calm.removeEventListener("change", calmDown);
    root.remove();
  };
}
