// The phases of two features.

function twoFeatures({ networks, weightLimit, limit, phases, colours, temperatures }) {
  const colour = new Map(colours);
  const edges = cellEdges(temperatures);
  const key = FEATURE_STYLES.map((style, k) => [`feature ${k + 1}`, style]);
  const starts = [...phases.keys()].filter((j) => phases[j] !== phases[j - 1]);
  const bands = starts.map((j, k) => ({ name: phases[j], x: [edges[j], edges[starts[k + 1] ?? phases.length]] }));
  return {
    sliders: { T: temperatureStops(temperatures) },
    statesNamed: (name) => [...phases.keys()].filter((j) => phases[j] === name).map((T) => ({ T })),
    panels: {
      overlap: { title: "Overlaps", key, size: "full", pick: ([T]) => ({ T: nearest(temperatures, T) }) },
      circuit: { title: "Circuit", key: [["selective", "amber"]] },
      weights: WEIGHTS,
      responses: { title: "Responses", key: [["mean ± s.d.", "grey"]], size: "wide" },
    },
    draw({ T }, { overlap, circuit, weights, responses }) {
      const network = networks[T];
      overlap.axes({ x: span(edges), y: [0, 1.2], yTicks: [0, 0.5, 1], xLabel: "temperature *T*", yLabel: "overlap *Q*" });
      for (const { name, x } of bands) {
        overlap.box(x, [1.04, 1.2], "phase", `fill:${colour.get(name)}`);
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
      drawCircuit(circuit, network.circuit, limit);
      weights.weights(network.weights, weightLimit);
      drawResponses(responses, network);
      const overlaps = network.overlaps.map((Q) => fixed(Q, 2)).join(" and ");
      return [`<b>${escaped(phases[T])}</b>`, ...thermodynamics(network), `*Q* = ${overlaps}`];
    },
  };
}
