// The types that the scripts share, and the constant that Python puts before them.

type Vector = Float64Array;
/** Rows are next year and columns are now. */
type Matrix = Vector[];
type Span = [number, number];

type NumberName =
  | `${"survival" | "flowering" | "growth" | "seeds"}_${"intercept" | "slope"}`
  | `${"growth" | "recruit"}_variance${"" | "_slope"}`
  | `recruit_${"mean" | "slope"}`
  | `shoot_${"share" | "smallest" | "largest"}`
  | `start_${"total" | "mean" | "sd"}`
  | ("establishment" | "crowding" | "lower" | "upper" | "n" | "marked" | "year");
type SwitchName = "flowering" | "fatal" | "survival_first" | "density_dependent" | "shoots";
type LinkName = `${"seeds" | "growth_variance" | "recruit_variance"}_link`;
type Settings = Record<NumberName, number> &
  Record<SwitchName, boolean> &
  Record<LinkName | "rule" | "eviction" | "view" | "label", string> &
  Record<"floor" | "ceiling", number | null>;
type Name = keyof Settings;
type Value = Settings[Name];

interface Field {
  kind: "number" | "whole" | "optional" | "switch" | "choice" | "text";
  label: string;
  least?: number;
  most?: number;
  choices?: Record<string, string>;
}

declare const SPEC: {
  version: number;
  fields: Record<Name, Field>;
  titles: Record<string, string>;
  starts: Record<string, Settings>;
  template: string;
};

interface Distribution {
  pdf(y: number): number;
  cdf(y: number): number;
  sf(y: number): number;
  mean: number;
  sd: number;
  /** The width of its support. */
  span: number;
}

/** One size's next sizes on the mesh. `excess` is the probability that the mesh makes up. */
interface Column {
  shares: Vector;
  below: number;
  above: number;
  excess: number;
  distribution: Distribution;
}

interface Transition {
  name: "survivors" | "shoots" | "recruits";
  rates: Vector;
  columns: Column[];
}

/** A regression line: its two settings, and its link. */
interface Line {
  intercept: NumberName;
  slope: NumberName;
  link: (s: Settings) => string;
}

type Dot = [number | null, number];

interface Options {
  start: Settings;
  show: string[];
  dots: Record<string, { each: Dot[]; means: Dot[] }>;
  /** The address of the workbench's own page, which links lead to. */
  page: string;
  onPage?: boolean;
}

/** What every part of the workbench draws from. */
interface Scene {
  s: Settings;
  result: import("./analysis.js").Result | null;
  years: import("./projection.js").Year[];
  /** Why there is no result, or no population. */
  problem: string;
  /** The sizes on the axes: the limits and a margin. */
  range: Span;
  /** The size that is pointed at, or else the marked one. */
  size: number;
  /** A handle is being dragged, so the axes must hold still. */
  dragging: boolean;
}
