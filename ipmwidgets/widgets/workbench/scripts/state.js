// The state of one workbench: its settings, their history, and the scene that follows from them.
//
// Everything flows one way. A control calls `change`. The bench analyses the new settings, and puts
// the result in its scene. Then every part of the workbench paints itself from that scene.
//
// `attempt` catches an error that is meant for the reader, and gives its message as `problem`.
import { analyse } from "./analysis.js";
import { rounded } from "./numbers.js";
import { project } from "./projection.js";
import { attempt } from "./refusal.js";
import { SETTING_NAMES } from "./settings.js";

/** The settings that change what is shown, and leave the kernel as it is. @type {Name[]} */
const DISPLAY_SETTINGS = [
  "label",
  "view",
  "marked",
  "year",
  "start_total",
  "start_mean",
  "start_sd",
];
/** @param {Name} name */
const changesKernel = (name) => !DISPLAY_SETTINGS.includes(name);

// Changes that are fewer milliseconds apart, as in one drag or one typed number, are undone
// together.
const UNDO_PAUSE = 600;
// The size axes run past each limit by this share of the mesh, to show who is evicted.
const AXIS_MARGIN = 0.14;
// Axes that jump are hard to read, so they stay as they are while each margin is between these
// multiples of AXIS_MARGIN.
const NARROWEST_MARGIN = 0.2;
const WIDEST_MARGIN = 2.5;

/**
 * A range that no limits fit, so that the axes are fitted anew.
 * @param {number} size @returns {Span}
 */
const unfittedRange = (size) => [size, size + 1e-9];

export class Bench {
  /** What is wrong with the text in each field that cannot be read. @type {Map<Name, string>} */
  mistyped = new Map();
  /** The earlier settings, to which Undo goes back. @type {Settings[]} */
  history = [];
  /** The size under the pointer, while it is over a plot. @type {number | null} */
  pointed = null;
  /** @type {((scene: Scene) => void)[]} */
  #painters = [];
  #lastChangeTime = -Infinity;
  /** The last analysis: its result, or else the reason that there is none. */
  #analysis = { value: /** @type {Result | null} */ (null), problem: "" };
  /** The settings of the kernel for which #analysis was made, as text. */
  #analysedKernel = "";

  /**
   * @param {Options} options
   * @param {(settings: Settings) => void} report Called whenever the reader changes the settings
   */
  constructor(options, report) {
    this.options = options;
    this.report = report;
    /** The settings to which the Reset button goes back. */
    this.start = options.start;
    /** @type {Scene} */
    this.scene = {
      settings: options.start,
      result: null,
      years: [],
      problem: "",
      range: unfittedRange(0),
      size: 0,
      dragging: false,
    };
  }

  get settings() {
    return this.scene.settings;
  }

  /** What is wrong with the first field that is mistyped, or "". */
  get typo() {
    const [first] = this.mistyped.values();
    return first ?? "";
  }

  /** Whether a part of the workbench is to be shown. @param {string} part */
  shows(part) {
    return this.options.show.includes(part);
  }

  /** Have a function called whenever the scene changes. @param {(scene: Scene) => void} painter */
  onPaint(painter) {
    this.#painters.push(painter);
  }

  /**
   * Change some settings for the reader, in a way that can be undone.
   * @param {Partial<Settings>} changes
   */
  change(changes) {
    const names = /** @type {Name[]} */ (Object.keys(changes));
    if (names.some(changesKernel)) {
      if (performance.now() - this.#lastChangeTime > UNDO_PAUSE) this.history.push(this.settings);
      this.#lastChangeTime = performance.now();
    }
    for (const name of names) this.mistyped.delete(name);
    this.update({ ...this.settings, ...changes });
    this.report(this.settings);
  }

  /** Go to other settings altogether, as one step of the history. @param {Settings} settings */
  open(settings) {
    this.#endUndoStep();
    this.scene.range = unfittedRange(settings.lower);
    this.change(settings);
    this.#endUndoStep();
  }

  /** Open a species or a link, to which Reset then goes back. @param {Settings} settings */
  startFrom(settings) {
    this.start = settings;
    this.open(settings);
  }

  undo() {
    this.mistyped.clear();
    this.#endUndoStep();
    this.update(this.history.pop() ?? this.settings);
    this.report(this.settings);
  }

  /** Show a size on every plot, or with null the marked size again. @param {number | null} size */
  point(size) {
    this.pointed = size;
    this.#paint();
  }

  /** Compute and paint the scene, with no step in the history and no report. */
  update(settings = this.settings) {
    const analysis = this.#analyse(settings);
    // While a field of the kernel is mistyped, the last result is not for what the reader sees.
    const kernelIsMistyped = [...this.mistyped.keys()].some(changesKernel);
    const result = kernelIsMistyped ? null : analysis.value;
    const projection = attempt(() => (result && !this.typo ? project(settings, result) : []));

    this.scene.settings = settings;
    this.scene.result = result;
    this.scene.years = projection.value ?? [];
    this.scene.problem = this.typo || analysis.problem || projection.problem;
    if (!this.scene.dragging) this.#fitRange();
    this.#paint();
  }

  /** Make the next change start a new step of the history, however soon it comes. */
  #endUndoStep() {
    this.#lastChangeTime = -Infinity;
  }

  /**
   * Analyse the settings, unless their kernel is the one last analysed.
   * @param {Settings} settings
   */
  #analyse(settings) {
    const kernel = JSON.stringify(
      SETTING_NAMES.filter(changesKernel).map((name) => settings[name]),
    );
    if (kernel !== this.#analysedKernel) {
      const previous = this.#analysis.value;
      this.#analysis = attempt(() => analyse(settings, previous));
      this.#analysedKernel = kernel;
    }
    return this.#analysis;
  }

  /** Move the size axes, if the limits no longer fit them. */
  #fitRange() {
    const { lower, upper } = this.settings;
    const [axisLow, axisHigh] = this.scene.range;
    const margin = AXIS_MARGIN * (upper - lower);
    /** @param {number} gap */
    const isGoodMargin = (gap) => gap > NARROWEST_MARGIN * margin && gap < WIDEST_MARGIN * margin;
    const fits = isGoodMargin(lower - axisLow) && isGoodMargin(axisHigh - upper);
    // The margin is not positive if the limits are out of order, and the axes then stay.
    if (margin > 0 && !fits) this.scene.range = [lower - margin, upper + margin];
  }

  #paint() {
    const { lower, upper, marked } = this.settings;
    const size = this.pointed ?? marked;
    const isWithinLimits = lower <= size && size <= upper;
    this.scene.size = isWithinLimits ? size : rounded((lower + upper) / 2);
    for (const painter of this.#painters) painter(this.scene);
  }
}
