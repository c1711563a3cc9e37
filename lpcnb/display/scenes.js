// The six explorables. Each turns the data from explore.py into a scene for `mount`.

const WEIGHTS = { title: "Weights", key: [["inhibit", "red square"], ["excite", "blue square"]] };
const FEATURE_STYLES = ["orange", "blue square"];

const thermodynamics = (network) => [
  `*E* = ${fixed(network.energy, 3)}`,
  `*S* = ${fixed(network.entropy, 2)}`,
];

function unitAxis(n) {
  return { x: [0.3, n + 0.7], xTicks: [...new Set(steps(1, n, 4).map(Math.round))], xLabel: "unit *i*" };
}

/** Each unit's output, mean ± standard deviation, with one feature present at a time. */
function drawResponses(panel, { means, sigma }) {
  const reach = Math.max(...means.flatMap((row) => row.map((mean, i) => Math.abs(mean) + sigma[i])));
  // The scale only ever doubles, so that it seldom changes as a slider moves.
  const limit = 2.6 * 2 ** Math.max(0, Math.ceil(Math.log2(reach / 2.5)));
  panel.axes({ ...unitAxis(sigma.length), y: [-limit, limit], yLabel: "output *x*_{i}" });
  panel.horizontal(0);
  means.forEach((row, k) => {
    const points = row.map((mean, i) => [i + 1 + 0.36 * (k - (means.length - 1) / 2), mean]);
    points.forEach(([x, y], i) => panel.line([[x, y - sigma[i]], [x, y + sigma[i]]], `thin ${FEATURE_STYLES[k]}`));
    panel.dots(points, (panel.w < 160 ? 4.5 : 7) - k, FEATURE_STYLES[k]);
  });
}

/** The edges of cells centred on increasing values. */
function cellEdges(values) {
  if (values.length === 1) return span(values);
  const inner = values.slice(1).map((value, k) => (value + values[k]) / 2);
  return [2 * values[0] - inner[0], ...inner, 2 * values.at(-1) - inner.at(-1)];
}

function twoUnits({ c, samples }) {
  const weight = (label, value) => ({ label, min: -2, max: 2, step: 0.02, value, text: (w) => fixed(w, 2) });
  const cloud = (name) => ({ x: [-4, 4], y: [-4, 4], xLabel: `*${name}*_{1}`, yLabel: `*${name}*_{2}`, square: true });
  const square = [[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]];
  // Two colours, by the sign of the first input, let the eye follow the points through the map.
  const drawCloud = (panel, map) => {
    panel.horizontal(0);
    panel.vertical(0);
    panel.dots(samples.filter(([s1]) => s1 < 0).map(map), 3, "blue soft");
    panel.dots(samples.filter(([s1]) => s1 >= 0).map(map), 3, "orange soft");
    panel.line(square.map(map), "ink thin");
  };
  // The curve of equal entropy w12 w21 = product, on one side of the vertical axis.
  const hyperbola = (product, side) => steps(Math.abs(product) / 2, 2, 60).map((w) => [side * w, (side * product) / w]);
  return {
    sliders: { w12: weight("weight *w*_{12}", 0.5), w21: weight("weight *w*_{21}", 0) },
    panels: {
      input: { title: "Input" },
      output: { title: "Output" },
      plane: { title: "Weights", key: [["equal *S*", "grey dash"]], wide: true, pick: ([w12, w21]) => ({ w12, w21 }) },
    },
    draw({ w12, w21 }, { input, output, plane }) {
      const network = twoUnitNetwork(w12, w21, c);
      drawCloud(input.axes(cloud("s")), (s) => s);
      plane.axes({ x: [-2, 2], y: [-2, 2], xLabel: "*w*_{12}", yLabel: "*w*_{21}", square: true });
      for (const side of [-1, 1]) {
        plane.line([...hyperbola(1, side), [2 * side, 2 * side]], "area red faint");
        plane.label([1.32 * side, 1.7 * side], "unstable", "red");
        for (const S of [-1, -0.5, 0.5]) plane.line(hyperbola(1 - Math.exp(-S), side), "grey thin dash");
      }
      plane.horizontal(0, "grey thin dash");
      plane.vertical(0, "grey thin dash");
      plane.label([-1.31, 1.31], "*S* = −1");
      plane.label([-1.5, 0], "*S* = 0");
      plane.cursor([w12, w21]);
      output.axes(cloud("x"));
      const rate = `*λ*_{0} = ${fixed(network.lambda0, 2)}`;
      if (network.lambda0 <= 0) {
        output.box(output.x, output.y, "red faint");
        output.label([0, 0], "runs away", "red");
        return [rate, "<b>unstable</b>: the output never settles"];
      }
      drawCloud(output, network.respond);
      return [...thermodynamics(network), `area × ${fixed(Math.exp(network.entropy), 2)}`, rate, "<b>stable</b>"];
    },
  };
}

function prior({ p0, quantiles, background }) {
  const angle = (label, value) => ({ label, min: 0, max: 180, step: 1, value, text: (a) => `${a}°` });
  const along = (degrees, length = 1) => [Math.cos, Math.sin].map((f) => length * f((degrees * Math.PI) / 180));
  const gaussian = [[0, 1]];
  return {
    sliders: {
      p0: { label: "sparseness *p*_{0}", min: 0, max: 0.95, step: 0.01, value: p0, text: (p) => fixed(p, 2) },
      feature: angle("feature’s angle", 60),
      filter: angle("filter’s angle", 75),
    },
    panels: {
      cloud: { title: "Input", key: [["feature", "orange solid"], ["filter", "ink dash"]] },
      output: { title: "Output", key: [["Gaussian", "grey dash"]] },
      cost: {
        title: "Cost",
        key: [["mean |*x*|", "orange solid"], ["r.m.s.", "blue solid"]],
        wide: true,
        pick: ([filter]) => ({ filter }),
      },
    },
    draw({ p0, feature, filter }, { cloud, output, cost }) {
      const q = ternary(p0), [cos, sin] = along(feature);
      const seenFrom = (degrees) => along(degrees - feature).map(Math.abs);
      const [mu, sigma] = seenFrom(filter);

      cloud.axes({ x: [-4.8, 4.8], y: [-4.8, 4.8], xLabel: "*s*_{1}", yLabel: "*s*_{2}", square: true });
      const point = (a, b) => [a * cos - b * sin, a * sin + b * cos];
      cloud.dots(quantiles.map((u, k) => point(quantile(q, u), background[k])), 3.5, "blue soft");
      cloud.line([along(feature, -7), along(feature, 7)], "orange");
      cloud.line([along(filter, -7), along(filter, 7)], "ink thin dash");

      output.axes({ x: [-4.8, 4.8], y: [0, 1.2], xLabel: "output *x*", yLabel: "density" });
      const xs = steps(-4.8, 4.8, 641);
      // A delta function is drawn as the narrowest peak that these points resolve.
      const curve = xs.map((x) => [x, density(q, mu, Math.max(sigma, 0.015), x)]);
      output.line([[-4.8, 0], ...curve, [4.8, 0]], "area orange faint");
      output.line(xs.map((x) => [x, density(gaussian, 0, 1, x)]), "grey thin dash");
      output.line(curve, "orange");

      cost.axes({ x: [0, 180], y: [0.2, 1.1], xTicks: steps(0, 180, 5), xLabel: "filter’s angle (°)", yLabel: "size of *x*" });
      const profile = (size) => steps(0, 180, 181).map((degrees) => [degrees, size(q, ...seenFrom(degrees))]);
      cost.vertical(feature);
      cost.label([Math.min(Math.max(feature, 22), 158), 1.07], "feature");
      cost.horizontal(meanAbs(gaussian, 0, 1), "grey thin dash");
      cost.line(profile(rootMeanSquare), "blue");
      cost.line(profile(meanAbs), "orange");
      cost.cursor([filter, meanAbs(q, mu, sigma)]);
      return [
        `mean |*x*| = ${fixed(meanAbs(q, mu, sigma), 3)}`,
        `for a Gaussian, ${fixed(meanAbs(gaussian, 0, 1), 3)}`,
        `variance = ${fixed(rootMeanSquare(q, mu, sigma) ** 2, 3)}`,
      ];
    },
  };
}

function temperature({ networks, weightLimit, temperatures: [min, max], height }) {
  const optimum = (T) => least(networks, (network) => freeEnergy(network, T));
  const overlaps = steps(min, max, 400).map((T) => [T, optimum(T).overlaps[0]]);
  return {
    sliders: { T: { label: "temperature *T*", min, max, step: 0.002, value: min + 0.2 * (max - min), text: (T) => fixed(T, 3) } },
    panels: {
      tilt: { title: "Free energy", key: [["*F* = *E* − *TS*", "blue solid"]], wide: true },
      weights: WEIGHTS,
      units: { title: "Responsiveness" },
      overlap: { title: "Overlap at the minimum", wide: true, pick: ([T]) => ({ T }) },
    },
    draw({ T }, { tilt, weights, units, overlap }) {
      const best = optimum(T), lowest = freeEnergy(best, T);
      const curve = networks.map((network) => [network.entropy, freeEnergy(network, T) - lowest]);
      const x = span(curve.map(([S]) => S), 0.02);
      tilt.axes({ x, y: [-0.08 * height, height], xLabel: "entropy *S*", yLabel: "*F* − lowest *F*" });
      tilt.horizontal(0);
      tilt.line(curve, "blue");
      tilt.dots(curve, 4, "blue");
      tilt.cursor([best.entropy, 0]);

      overlap.axes({ x: [min, max], y: [0, 1.05], xLabel: "temperature *T*", yLabel: "overlap *Q*" });
      overlap.line(overlaps, "guide");
      overlap.dots(overlaps, 3, "orange");
      overlap.cursor([T, best.overlaps[0]]);

      weights.weights(best.weights, weightLimit);
      units.axes({ ...unitAxis(best.weights.n), y: [0, 1.05], yLabel: "*Q*_{i}" });
      best.responsiveness.forEach((Q, i) => units.box([i + 0.62, i + 1.38], [0, Q], "orange"));
      return [`lowest *F* = ${fixed(lowest, 3)}`, ...thermodynamics(best), `*Q* = ${fixed(best.overlaps[0], 3)}`];
    },
  };
}

function spectrum({ networks }) {
  const entropies = networks.map((network) => network.entropy);
  const everyValue = networks.flatMap((network) => network.eigenvalues);
  const x = span([0, ...everyValue.map(([re]) => re)], 0.1);
  const y = span([-1, 1, ...everyValue.map(([, im]) => im)], 0.08);
  return {
    sliders: { S: listSlider("entropy *S*", entropies, 2, networks.length >> 1) },
    panels: {
      plane: { title: "Eigenvalues of *I* + *W*", key: [["radius exp(−*S*/*N*)", "orange dash"]], wide: true },
      trend: {
        title: "Along *S*",
        key: [["radius", "orange dash"], ["least real part *λ*_{0}", "blue solid"]],
        wide: true,
        pick: ([S]) => ({ S: nearest(entropies, S) }),
      },
    },
    draw({ S }, { plane, trend }) {
      const network = networks[S], { radius, lambda0, eigenvalues } = network;
      plane.axes({ x, y, xLabel: "Re *λ*", yLabel: "Im *λ*", equal: true });
      plane.box([plane.x[0], 0], plane.y, "red faint");
      plane.write(plane.X(0) - 6, plane.Y(0), "unstable", "note red", -90);
      const arc = steps(0, Math.PI, 91).map((t) => [radius * Math.sin(t), radius * Math.cos(t)]);
      plane.line(arc, "orange thin dash");
      plane.vertical(lambda0);
      plane.dots(eigenvalues, 5, "blue");
      plane.cursor(least(eigenvalues, ([re]) => re));

      const along = (name) => networks.map((other) => [other.entropy, other[name]]);
      const sizes = span([0, ...networks.flatMap((other) => [other.radius, other.lambda0])], 0.06);
      trend.axes({ x: span(entropies, 0.04), y: sizes, xLabel: "entropy *S*", yLabel: "radius and *λ*_{0}" });
      trend.horizontal(0);
      trend.line(along("radius"), "orange dash");
      trend.line(along("lambda0"), "blue");
      trend.dots(along("lambda0"), 6, "blue");
      trend.cursor([network.entropy, lambda0]);
      const rate = Math.abs(lambda0) < 0.001 ? lambda0.toExponential(0).replaceAll("-", "−") : fixed(lambda0, 3);
      return [...thermodynamics(network), `radius = ${fixed(radius, 3)}`, `*λ*_{0} = ${rate}`];
    },
  };
}

function phaseDiagram({ networks, weightLimit, phases, p0s, temperatures }) {
  const rows = cellEdges(p0s), columns = cellEdges(temperatures);
  const cells = p0s.flatMap((_, i) => temperatures.map((_, j) => [i, j]));
  const regions = [...new Set(phases.flat())].sort().map((name) => {
    const own = cells.filter(([i, j]) => phases[i][j] === name);
    // The label goes in the region's own cell nearest to its centre of mass.
    const [ci, cj] = [0, 1].map((axis) => own.reduce((sum, cell) => sum + cell[axis], 0) / own.length);
    return { name, own, centre: least(own, ([i, j]) => Math.hypot(i - ci, j - cj)) };
  });
  const styles = ["orange", "gold", "green", "pink", "blue", "grey", "sky", "red"];
  return {
    sliders: {
      T: listSlider("temperature *T*", temperatures, 3, Math.floor(0.1 * temperatures.length)),
      p0: listSlider("sparseness *p*_{0}", p0s, 2, p0s.length >> 1),
    },
    panels: {
      map: {
        title: "Phases: pick a point",
        wide: true,
        pick: ([T, p0]) => ({ T: nearest(temperatures, T), p0: nearest(p0s, p0) }),
      },
      weights: WEIGHTS,
      responses: { title: "Responses", key: [["mean ± s.d.", "orange"]] },
    },
    draw({ T, p0 }, { map, weights, responses }) {
      const network = networks[p0][T];
      map.axes({ x: span(columns), y: span(rows), xLabel: "temperature *T*", yLabel: "sparseness *p*_{0}" });
      regions.forEach(({ name, own, centre }, k) => {
        const style = `${styles[k % styles.length]} ${name === phases[p0][T] ? "soft" : "pale"}`;
        for (const [i, j] of own) map.box(columns.slice(j, j + 2), rows.slice(i, i + 2), style);
        map.label([temperatures[centre[1]], p0s[centre[0]]], escaped(name), "region");
      });
      // Borders tell the phases apart without the help of colour.
      for (const [i, j] of cells) {
        const corner = [columns[j], rows[i]];
        if (i && phases[i - 1][j] !== phases[i][j]) map.line([corner, [columns[j + 1], rows[i]]], "ink hair");
        if (j && phases[i][j - 1] !== phases[i][j]) map.line([corner, [columns[j], rows[i + 1]]], "ink hair");
      }
      map.cursor([temperatures[T], p0s[p0]]);
      weights.weights(network.weights, weightLimit);
      drawResponses(responses, network);
      return [`phase <b>${escaped(phases[p0][T])}</b>`, ...thermodynamics(network), `*Q* = ${fixed(network.overlaps[0], 3)}`];
    },
  };
}

function twoFeatures({ networks, weightLimit, phases, temperatures }) {
  const edges = cellEdges(temperatures);
  const key = FEATURE_STYLES.map((style, k) => [`feature ${k + 1}`, style]);
  const starts = [...phases.keys()].filter((j) => phases[j] !== phases[j - 1]);
  const bands = starts.map((j, k) => ({ name: phases[j], x: [edges[j], edges[starts[k + 1] ?? phases.length]] }));
  return {
    sliders: { T: listSlider("temperature *T*", temperatures, 3, 0) },
    panels: {
      overlap: { title: "Overlaps", key, wide: true, pick: ([T]) => ({ T: nearest(temperatures, T) }) },
      weights: WEIGHTS,
      responses: { title: "Responses", key: [["mean ± s.d.", "grey"]] },
    },
    draw({ T }, { overlap, weights, responses }) {
      const network = networks[T];
      overlap.axes({ x: span(edges), y: [0, 1.2], yTicks: [0, 0.5, 1], xLabel: "temperature *T*", yLabel: "overlap *Q*" });
      for (const { name, x } of bands) {
        if (x[0] < temperatures[T] && temperatures[T] < x[1]) overlap.box(x, overlap.y, "grey faint");
        overlap.vertical(x[1]);
        const fits = overlap.X(x[1]) - overlap.X(x[0]) > 6 * name.length;
        if (fits) overlap.label([(x[0] + x[1]) / 2, 1.12], escaped(name));
      }
      FEATURE_STYLES.forEach((style, k) => {
        const points = networks.map((other, j) => [temperatures[j], other.overlaps[k]]);
        overlap.line(points, `hair ${style}`);
        overlap.dots(points, 7 - 3 * k, style);
        overlap.cursor(points[T]);
      });
      weights.weights(network.weights, weightLimit);
      drawResponses(responses, network);
      const overlaps = network.overlaps.map((Q) => fixed(Q, 2)).join(" and ");
      return [`<b>${escaped(phases[T])}</b>`, ...thermodynamics(network), `*Q* = ${overlaps}`];
    },
  };
}

const SCENES = {
  "two-units": twoUnits,
  prior,
  temperature,
  spectrum,
  "phase-diagram": phaseDiagram,
  "two-features": twoFeatures,
};

function show(parent, kind, data) {
  return mount(parent, kind, SCENES[kind](data));
}
