// The types that the scripts share, and the constant that assets.py puts before them.
//
// Crowding is the workbench's density dependence: the more seeds the population sets, the smaller
// is each seed's chance to establish. The limits are the two ends of the mesh, and a plant whose
// next size is past a limit is evicted.

type Vector = Float64Array;
/** A list of rows. In a kernel, matrix[next][now] leads from a bin now to a bin next year. */
type Matrix = Vector[];
/** Solves A x = b for one fixed matrix A. It overwrites b with x, and returns it. */
type Solver = (b: Vector) => Vector;
/** The low and the high end of an interval. */
type Span = [low: number, high: number];

// The settings. Their names are the keys of "fields" in settings.json.

type NumberName =
  | `${"survival" | "flowering" | "growth" | "seeds"}_${"intercept" | "slope"}`
  | `${"growth" | "recruit"}_variance${"" | "_slope"}`
  | `recruit_${"mean" | "slope"}`
  | `shoot_${"share" | "smallest" | "largest"}`
  | `start_${"total" | "mean" | "sd"}`
  | ("establishment" | "crowding" | "lower" | "upper" | "n" | "marked" | "year");
type SwitchName = "flowering" | "fatal" | "survival_first" | "density_dependent" | "shoots";
/** A setting that chooses a link function. */
type LinkName = `${"seeds" | "growth_variance" | "recruit_variance"}_link`;
type Settings = Record<NumberName, number> &
  Record<SwitchName, boolean> &
  Record<LinkName | "rule" | "eviction" | "view" | "label", string> &
  Record<"floor" | "ceiling", number | null>;
type Name = keyof Settings;
type Value = Settings[Name];

/** What values one setting can take. An "optional" is a number or null. */
interface Field {
  kind: "number" | "whole" | "optional" | "switch" | "choice" | "text";
  label: string;
  least?: number;
  /** The greatest value of a number, or the greatest length of a text. */
  most?: number;
  /** Each value of a choice, with the words that its menu shows. */
  choices?: Record<string, string>;
}

/** The contents of settings.json, and of code.txt as `template`. */
declare const SPEC: {
  /** The version of the format of links. */
  version: number;
  fields: Record<Name, Field>;
  /** The words on the button of each start, which is an example species to begin from. */
  titles: Record<string, string>;
  starts: Record<string, Settings>;
  template: string;
};

// The model.

/** A regression on size: the settings that hold its coefficients, and its link function's name. */
interface Line {
  intercept: NumberName;
  slope: NumberName;
  link: (settings: Settings) => string;
}

/** A distribution of size. As in scipy, `sf` is the probability above y, which is 1 − cdf. */
interface Distribution {
  pdf(y: number): number;
  cdf(y: number): number;
  sf(y: number): number;
  mean: number;
  sd: number;
  /** The width of its support, which is infinite for a normal. */
  span: number;
}

type TransitionName = "survivors" | "shoots" | "recruits";

/** What one plant leaves next year by one transition: how many plants, and of what sizes. */
interface Fate {
  name: TransitionName;
  rate: number;
  distribution: Distribution;
}

/** The distribution of next size from one size now, on the mesh. */
interface Column {
  /** The probability of each bin, after any repair of eviction. */
  probabilities: Vector;
  /** The probability of each bin, before any repair of eviction. */
  unrepaired: Vector;
  /** The exact probabilities below the lower limit, and above the upper. */
  below: number;
  above: number;
  /** The sum of `unrepaired`, less the exact probability between the limits. */
  meshError: number;
  distribution: Distribution;
}

/** One transition on the mesh, with a rate and a column for each size now. */
interface SubKernel {
  name: TransitionName;
  rates: Vector;
  columns: Column[];
  /** A warning that the bins are too wide for this transition's distribution, or "". */
  fault: string;
}

/** A kernel in its two parts: survival with growth, and reproduction. */
interface KernelParts {
  P: Matrix;
  F: Matrix;
}

/**
 * The kernel on the mesh. With crowding it is taken at equilibrium, or when rare if there is none.
 */
interface MeshModel extends KernelParts {
  /** The midpoint of each bin. */
  sizes: Vector;
  /** The seeds that a plant in each bin can expect to set. */
  seedSets: Vector;
  /** The survivors' sub-kernel, followed by one for each kind of offspring. */
  subKernels: SubKernel[];
  /** The chance that a seed establishes, which F includes. */
  establishment: number;
  /** F for a population that is too small to be crowded. */
  rareF: Matrix;
  /** The net reproductive rate, which is NaN if some individuals never die. */
  R0: number;
  /**
   * The number of seeds that the population sets at equilibrium. It is NaN if there is no
   * equilibrium, except that in a Result it is 0 if a crowded population dies out.
   */
  allSeeds: number;
}

interface StableGrowth {
  /** λ. */
  growthRate: number;
  /** The stable distribution, which sums to 1. */
  w: Vector;
  /** Reproductive value, scaled so that v · w = 1. */
  v: Vector;
}

interface Eviction {
  /** How much λ would rise if the survivors that pass a limit were kept. */
  dLambda: number;
  /** The stable distribution of the model that keeps them, from which the next analysis starts. */
  keptDistribution?: Vector;
  /** The share of the stable population's offspring that are born outside the limits. */
  offspringLost: number;
  /**
   * The proportional rise in R0 or in lifespan, whichever is more, if evicted survivors were kept.
   * It is left at 0 if λ or the loss of offspring already shows that eviction matters.
   */
  lifetimeGain: number;
  evictionMatters: boolean;
}

/** Everything that the workbench reports about a model. */
interface Result extends MeshModel, StableGrowth, Eviction {
  /** The number of years in which the structure cycles, which is 1 if it settles. */
  period: number;
  /** Whether separate parts of the life cycle grow equally fast. */
  tied: boolean;
  /** The number of plants at equilibrium. It is 0 or NaN whenever `allSeeds` is. */
  total: number;
  /** Warnings that the bins are too wide. */
  faults: string[];
}

/** One year of a projected population. */
interface Year {
  /** The number of plants in each bin. */
  counts: Vector;
  /** The part of `counts` that survived from the year before. In year 0 it is all of them. */
  survivors: Vector;
  total: number;
  /** What crowding multiplies this year's reproduction by. It is 1 with no crowding. */
  crowdingFactor: number;
}

// The views.

/** A point of a census. The size is null for an offspring whose parent is unknown. */
type Dot = [size: number | null, value: number];

/** What Python tells a workbench when it is made. */
interface Options {
  /** The settings to begin with. */
  start: Settings;
  /** The parts to show, from "parts" in settings.json. */
  show: string[];
  /** The census behind each regression: some individuals, and the means of groups. */
  dots: Record<string, { each: Dot[]; means: Dot[] }>;
  /** The address of the workbench's own page, which links lead to. */
  page: string;
  /** Whether this is a web page of the library's textbook, and not a notebook. */
  onPage?: boolean;
}

/** What every part of the workbench draws from. */
interface Scene {
  settings: Settings;
  result: Result | null;
  years: Year[];
  /** Why there is no result, or no population. */
  problem: string;
  /** The two ends of the size axes, which lie a margin beyond the limits. */
  range: Span;
  /**
   * The size that the plots highlight: the size under the pointer, or else the setting `marked`.
   * If that size is outside the limits, this is the middle of the mesh.
   */
  size: number;
  /** A handle is being dragged, so the axes must hold still. */
  dragging: boolean;
}

/** A place on a plot, in pixels from its top left corner. */
interface Pixel {
  x: number;
  y: number;
}

/** The edges of a rectangle, in pixels. */
interface Box {
  left: number;
  right: number;
  top: number;
  bottom: number;
}

interface Axis {
  range: Span;
  label?: string;
  log?: boolean;
}

type Bench = import("./state.js").Bench;
