// What the annealer borrows from the scripts that all explorables share, in the folder above.

type Prior = [value: number, probability: number][];
declare function ternary(p0: number): Prior;
declare function meanAbs(prior: Prior, mu: number, sigma: number): number;

declare function fixed(x: number, digits: number): string;
declare function harmless(text: string): string;
declare function html(text: string): string;
declare function plain(text: string): string;
declare function steps(low: number, high: number, count: number): number[];

declare class Panel {
  constructor(svg: SVGElement);
  x: number[];
  y: number[];
  axes(options: {
    x: number[];
    y: number[];
    xLabel: string;
    yLabel: string;
    xTicks?: number[];
    yTicks?: number[];
    xLog?: boolean;
    margins?: number[];
  }): this;
  X(x: number): number;
  Y(y: number): number;
  write(px: number, py: number, text: string, style: string): void;
  label(point: number[], text: string, style: string): void;
  line(points: (number | null)[][], style: string): void;
  horizontal(y: number, style?: string): void;
  vertical(x: number, style?: string): void;
  box(x: number[], y: number[], style: string): void;
  dots(points: number[][], diameter: number, style: string): void;
  show(): void;
}

declare function drawCircuit(
  panel: Panel,
  circuit: {
    angles: number[];
    groups: [first: number, last: number][];
    links: { scale: number; bytes: string };
    selective: number;
  },
  limit: number,
): void;
