// Two units and their two weights.

function twoUnits({ c, samples }) {
  const weight = (label) => ({ label, min: -2, max: 2, step: 0.01, text: (w) => fixed(w, 2) });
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
  // Of the two outputs. The inputs are made of two independent parts, which the network maps one by one.
  const correlation = ({ respond }) => {
    const parts = [[1, c], [0, Math.sqrt(1 - c * c)]].map(respond);
    const [x1, x2] = [0, 1].map((i) => parts.map((part) => part[i]));
    return dot(x1, x2) / Math.sqrt(dot(x1, x1) * dot(x2, x2));
  };
  // The curve of equal entropy w12 w21 = product, on one side of the vertical axis.
  const hyperbola = (product, side) => steps(Math.abs(product) / 2, 2, 60).map((w) => [side * w, (side * product) / w]);
  return {
    sliders: { w12: weight("weight *w*_{12}"), w21: weight("weight *w*_{21}") },
    sweep: "w21",
    panels: {
      input: { title: "Input" },
      output: { title: "Output" },
      plane: { title: "Weights", key: [["equal *S*", "grey dash"]], size: "wide", pick: ([w12, w21]) => ({ w12, w21 }) },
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
      const shape = [`area × ${fixed(Math.exp(network.entropy), 2)}`, `correlation = ${fixed(correlation(network), 2)}`];
      return [...thermodynamics(network), ...shape, rate, "<b>stable</b>"];
    },
  };
}
