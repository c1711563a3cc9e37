// Curves along any slider, beside the circuit or the filters.

/** Curves along any slider, beside the circuit or the filters if there are networks. */
function along({ label, values, log, digits, networks, limit, names, charts, abscissa }) {
  const colours = ["blue", "orange", "green", "pink", "gold", "sky", "ink", "grey"];
  const style = (k) => `${colours[k % 8]} ${k % 2 ? "dash" : "solid"}`;
  const panels = {}, slider = { values, label, log };
  if (networks?.[0].circuit) panels.circuit = { ...CIRCUIT, size: "wide" };
  if (networks?.[0].mosaic) panels.filters = { title: "Filters", key: [["positive", "red square"], ["negative", "blue square"]], size: "wide" };
  charts.forEach((chart, c) => {
    chart.y = axisSpan(chart.series.flatMap((series) => series.values.flat()), chart.log, 0.07);
    const key = chart.series.flatMap(({ name }, k) => (name ? [[harmless(name), style(k)]] : []));
    const pick = chart.moving ? null : ([x]) => ({ value: nearest(values.map((v) => warp(log, v)), warp(log, x)) });
    panels[`chart${c}`] = { title: "", about: harmless(chart.label), key, size: "wide", pick };
  });
  const text = (value) => (digits === null ? short(value) : fixed(value, digits));
  return {
    sliders: { value: listSlider(harmless(label), values, text) },
    statesNamed: (name) => [...values.keys()].filter((k) => names?.[k] === name).map((value) => ({ value })),
    panels,
    draw({ value: at }, panels) {
      const network = networks?.[at], phrases = names ? [`<b>${harmless(names[at])}</b>`] : [];
      if (panels.circuit) drawCircuit(panels.circuit, network.circuit, limit);
      if (panels.filters) drawMosaic(panels.filters, network.mosaic);
      charts.forEach(({ label, series, moving, y, log }, c) => {
        const across = moving ? abscissa : slider, panel = panels[`chart${c}`];
        const x = axisSpan(across.values, across.log, moving ? 0 : 0.03);
        const labels = { xLabel: harmless(across.label), yLabel: harmless(label) };
        panel.axes({ x, y, xLog: across.log, yLog: log, ...labels, margins: [50, 14] });
        if (!moving) panel.vertical(values[at]);
        series.forEach(({ name, values: all }, k) => {
          const points = (moving ? all[at] : all).map((value, j) => [across.values[j], value]);
          panel.line(points, style(k));
          if (points.length <= 30) panel.dots(points.filter(([, value]) => value !== null), 5, colours[k % 8]);
          if (moving || all[at] === null) return;
          panel.cursor(points[at]);
          if (!name) phrases.push(`${harmless(label)} = ${short(all[at])}`);
          else if (charts.length === 1) phrases.push(`${harmless(name)}: ${short(all[at])}`);
        });
      });
      if (network && phrases.length < 3) phrases.push(...thermodynamics(network));
      return phrases.length ? phrases : [`${harmless(label)} = ${text(values[at])}`];
    },
  };
}

/** Each unit's filter as a patch, at the place of the unit's own pixel. */
function drawMosaic(panel, { side, ...bytes }) {
  const size = side * side;
  panel.blank([0, size], [0, size]);
  const [left, top, width] = [panel.X(0), panel.Y(size), size * panel.scale];
  panel.marks += heatmap(unpacked(bytes), size, left, top, width, width);
  for (const edge of steps(0, size, side + 1)) {
    panel.margin += `<path class="axis" d="M${panel.X(edge)},${top}v${width}M${left},${panel.Y(edge)}h${width}"/>`;
  }
}
