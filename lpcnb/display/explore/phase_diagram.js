// The phase diagram of one feature.

function phaseDiagram({ networks, weightLimit, limit, phases, colours, p0s, temperatures }) {
  const rows = cellEdges(p0s), columns = cellEdges(temperatures);
  const cells = p0s.flatMap((_, i) => temperatures.map((_, j) => [i, j]));
  const regions = [...new Set(phases.flat())].sort().map((name) => {
    const own = cells.filter(([i, j]) => phases[i][j] === name);
    // The label goes in the region's own cell nearest to its centre of mass.
    const [ci, cj] = [0, 1].map((axis) => own.reduce((sum, cell) => sum + cell[axis], 0) / own.length);
    return { name, own, centre: least(own, ([i, j]) => Math.hypot(i - ci, j - cj)) };
  });
  const colour = new Map(colours);
  return {
    sliders: {
      T: temperatureStops(temperatures),
      p0: listSlider("sparseness *p*_{0}", p0s, (p0) => fixed(p0, 3)),
    },
    statesNamed: (name) => cells.filter(([i, j]) => phases[i][j] === name).map(([p0, T]) => ({ p0, T })),
    panels: {
      map: {
        title: "Phases: pick a point",
        size: "full",
        pick: ([T, p0]) => ({ T: nearest(temperatures, T), p0: nearest(p0s, p0) }),
      },
      circuit: { title: "Circuit", key: [["selective", "amber"]] },
      weights: WEIGHTS,
      responses: { title: "Responses", key: [["mean ± s.d.", "orange"]], size: "wide" },
    },
    draw({ T, p0 }, { map, circuit, weights, responses }) {
      const network = networks[p0][T];
      map.axes({ x: span(columns), y: span(rows), xLabel: "temperature *T*", yLabel: "sparseness *p*_{0}" });
      for (const { name, own, centre } of regions) {
        for (const [i, j] of own) map.box(columns.slice(j, j + 2), rows.slice(i, i + 2), "phase", `fill:${colour.get(name)}`);
        // Just above the cell, clear of the cursor that a preset puts there.
        map.write(map.X(temperatures[centre[1]]), Math.max(map.Y(p0s[centre[0]]) - 9, 19), escaped(name), "note region");
      }
      // Borders tell the phases apart without the help of colour.
      for (const [i, j] of cells) {
        const corner = [columns[j], rows[i]];
        if (i && phases[i - 1][j] !== phases[i][j]) map.line([corner, [columns[j + 1], rows[i]]], "ink hair");
        if (j && phases[i][j - 1] !== phases[i][j]) map.line([corner, [columns[j], rows[i + 1]]], "ink hair");
      }
      map.cursor([temperatures[T], p0s[p0]]);
      drawCircuit(circuit, network.circuit, limit);
      weights.weights(network.weights, weightLimit);
      drawResponses(responses, network);
      return [`phase <b>${escaped(phases[p0][T])}</b>`, ...thermodynamics(network), `*Q* = ${fixed(network.overlaps[0], 3)}`];
    },
  };
}
