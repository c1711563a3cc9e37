// From E(S) to a temperature: by tilting the curve, or by rolling a tangent along it.

function temperature({ networks, weightLimit, temperatures: [min, max], height }) {
  const optimum = (T) => least(networks, (network) => freeEnergy(network, T));
  const overlaps = steps(min, max, 400).map((T) => [T, optimum(T).overlaps[0]]);
  return {
    sliders: { T: temperatureSlider(min, max) },
    panels: {
      tilt: { title: "Free energy", key: [["*F* = *E* − *TS*", "blue solid"]], size: "wide" },
      weights: WEIGHTS,
      units: { title: "Responsiveness" },
      overlap: { title: "Overlap at the minimum", size: "wide", pick: ([T]) => ({ T }) },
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

/** E(S) less a fixed slope, which brings out its bends and keeps every tangent a tangent. */
function tangent({ networks, limit, temperatures: [min, max], shear, bridges }) {
  const optimum = (T) => least(networks, (network) => freeEnergy(network, T));
  const place = (network) => [network.entropy, freeEnergy(network, shear)];
  const curve = networks.map(place), x = span(curve.map(([S]) => S), 0.03), y = span(curve.map(([, E]) => E), 0.16);
  const minima = steps(min, max, 400).map((T) => [T, optimum(T).entropy]);
  return {
    sliders: { T: temperatureSlider(min, max) },
    panels: {
      energy: {
        title: "Energy, less its mean slope so that its bends show",
        key: [["*E*(*S*)", "blue solid"], ["tangent of slope *T*", "orange solid"], ["never touched", "grey square"]],
        size: "full",
      },
      contact: { title: "Where it touches", pick: ([T]) => ({ T }) },
      circuit: CIRCUIT,
    },
    draw({ T }, { energy, contact, circuit }) {
      const best = optimum(T), lowest = freeEnergy(best, T);
      const yLabel = `*E* ${shear < 0 ? "+" : "−"} ${short(Math.abs(shear))} *S*`;
      energy.axes({ x, y, xLabel: "entropy *S*", yLabel, margins: [50, 10] });
      const common = bridges.find(({ temperature }) => Math.abs(temperature - T) < 0.001);
      for (const { ends } of bridges) {
        energy.box(ends.map((k) => curve[k][0]), y, "grey faint");
        energy.line(ends.map((k) => curve[k]), "grey thin dash");
      }
      energy.line(curve, "blue");
      energy.line(x.map((S) => [S, lowest + (T - shear) * S]), "orange thin tangent");
      for (const point of common ? common.ends.map((k) => curve[k]) : [place(best)]) energy.cursor(point);

      contact.axes({ x: [min, max], y: x, xLabel: "temperature *T*", yLabel: "entropy *S*" });
      contact.line(minima, "guide");
      contact.dots(minima, 3, "blue");
      contact.cursor([T, best.entropy]);
      drawCircuit(circuit, best.circuit, limit);
      const state = [`lowest *F* = ${fixed(lowest, 3)}`, ...thermodynamics(best)];
      return common ? ["<b>common tangent</b>: two states tie", state[0]] : state;
    },
  };
}
