// The settings of one workbench, their history, and the scene that follows from them.
import { analyse } from "./analysis.js";
import { project } from "./projection.js";
import { NAMES } from "./settings.js";
import { Refusal, rounded } from "./text.js";

const MARGIN = 0.14;
/** @type {Name[]} These change what is shown, and leave the kernel as it is. */
const DISPLAY = ["label", "view", "marked", "year", "start_total", "start_mean", "start_sd"];

export class Bench {
  /** @type {((scene: Scene) => void)[]} */
  painters = [];
  /** @type {Map<Name, string>} What is wrong with the text in each field. */
  mistyped = new Map();
  /** @type {Settings[]} */
  history = [];
  /** @type {number | null} */
  pointed = null;
  #changedAt = -Infinity;
  /** @type {[string, Scene["result"], string]} */
  #solved = ["", null, ""];

  /** @param {Options} options @param {(s: Settings) => void} report */
  constructor(options, report) {
    this.options = options;
    this.report = report;
    /** Where Reset leads. */
    this.start = options.start;
    /** @type {Scene} */
    this.scene = {
      s: options.start,
      result: null,
      years: [],
      problem: "",
      range: [0, 1e-9],
      size: 0,
      dragging: false,
    };
  }

  get s() {
    return this.scene.s;
  }

  /** @param {string} part */
  shows(part) {
    return this.options.show.includes(part);
  }

  /** Changes in quick succession are undone together. @param {Partial<Settings>} changes */
  change(changes) {
    const names = /** @type {Name[]} */ (Object.keys(changes));
    if (names.some((name) => !DISPLAY.includes(name))) {
      if (performance.now() - this.#changedAt > 600) this.history.push(this.s);
      this.#changedAt = performance.now();
    }
    for (const name of names) this.mistyped.delete(name);
    this.update({ ...this.s, ...changes });
    this.report(this.s);
  }

  /** Go to other settings altogether, as one step. @param {Settings} s */
  open(s) {
    this.#changedAt = -Infinity;
    this.scene.range = [s.lower, s.lower + 1e-9];
    this.change(s);
    this.#changedAt = -Infinity;
  }

  undo() {
    this.mistyped.clear();
    this.#changedAt = -Infinity;
    this.update(this.history.pop() ?? this.s);
    this.report(this.s);
  }

  /** @param {number | null} size */
  point(size) {
    this.pointed = size;
    this.paint();
  }

  /** @param {Settings} s */
  update(s = this.s) {
    const key = JSON.stringify(NAMES.map((name) => DISPLAY.includes(name) || s[name]));
    if (key !== this.#solved[0])
      this.#solved = [key, ...attempt(() => analyse(s, this.#solved[1]))];
    const [typo] = this.mistyped.values();
    const sound = [...this.mistyped.keys()].every((name) => DISPLAY.includes(name));
    const result = sound ? this.#solved[1] : null;
    const [years, stray] = attempt(() => (result && !typo ? project(s, result) : null));
    Object.assign(this.scene, { s, result, years: years ?? [] });
    this.scene.problem = typo || this.#solved[2] || stray;
    // The axes hold still for as long as the limits fit them.
    const margin = MARGIN * (s.upper - s.lower);
    const room = [s.lower - this.scene.range[0], this.scene.range[1] - s.upper];
    const fits = room.every((gap) => gap > 0.2 * margin && gap < 2.5 * margin);
    if (!this.scene.dragging && margin > 0 && !fits) {
      this.scene.range = [s.lower - margin, s.upper + margin];
    }
    this.paint();
  }

  paint() {
    const { lower, upper, marked } = this.s;
    const size = this.pointed ?? marked;
    this.scene.size = lower <= size && size <= upper ? size : rounded((lower + upper) / 2);
    for (const painter of this.painters) painter(this.scene);
  }
}

/** A result, or else the reason for refusing it. @template T @param {() => T} work @returns {[T | null, string]} */
export function attempt(work) {
  try {
    return [work(), ""];
  } catch (error) {
    if (error instanceof Refusal) return [null, error.message];
    throw error;
  }
}
