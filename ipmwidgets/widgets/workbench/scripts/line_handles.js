// The two handles of a regression. One moves the line, and the other tilts it about the first.
//
// On the scale of its link function a regression is a straight line, η = a + b x. So a handle that
// is dragged to a rate is first taken to that scale, and a and b are then found from two points.
//
// A handle's role is "move" or "tilt". The link function "factor" is the log link with its
// intercept stored as a multiplier, as in a exp(b x).
import { handle } from "./handle.js";
import { clip, rounded } from "./numbers.js";
import { heldSize, LINES, LINK_FUNCTIONS, rateAt } from "./rates.js";

// The logit of 0 or 1 is infinite, so a handle sets a probability no nearer to them than these.
const LEAST_PROBABILITY = 0.003;
const MOST_PROBABILITY = 0.997;
// Between these logits a probability runs from 0.05 to 0.95, and a handle has a good hold on it.
const STEEP_LOGITS = [-3, 3];
// The handles rest in the stretch of sizes between the STEEP_LOGITS, unless that stretch is less
// than this share of all the sizes.
const NARROWEST_STRETCH = 0.1;
// Along their stretch, the handles rest at these shares of the way.
const MOVE_RESTS_AT = 0.25;
const TILT_RESTS_AT = 0.8;
// This many presses of an arrow key cross the vertical axis. For a probability, they change the
// logit by LOGITS_CROSSED.
const STEPS_ACROSS_AXIS = 100;
const LOGITS_CROSSED = 5;
// A dragged coefficient is rounded to this many significant digits, which a field can show.
const COEFFICIENT_DIGITS = 4;

/** @typedef {"move" | "tilt"} HandleRole */

export class LineHandles {
  /** The size at which each handle stands. */
  #sizes = { move: 0, tilt: 1 };
  /**
   * The `curveKey` of the curve for which #sizes was chosen. If anything but these handles changes
   * the curve, the handles go back to their resting sizes.
   */
  #placedFor = "";
  /** The range of the vertical axis. @type {Span} */
  #axisRange = [0, 1];

  /**
   * @param {import("./plot.js").Plot} plot @param {string} name One of the LINES
   * @param {string} title @param {string} colour A class from workbench.css
   */
  constructor(plot, name, title, colour) {
    this.bench = plot.bench;
    this.name = name;
    this.line = LINES[name];
    /** @type {HandleRole[]} */
    const roles = ["move", "tilt"];
    this.handles = roles.map((role) => {
      const place = handle(plot, {
        label: `${title}: ${role} the line`,
        classes: `${colour} ipm-${role}`,
        onDrag: (size, rate) => this.#drag(role, size, rate),
        onKey: (steps, sideways) => this.#nudge(role, steps, sideways),
      });
      return { role, place };
    });
  }

  /**
   * Put the handles on the curve, or hide them.
   * @param {Settings} settings @param {Span} axisRange The range of the vertical axis
   * @param {boolean} shown
   */
  draw(settings, axisRange, shown) {
    this.#axisRange = axisRange;
    const curve = curveKey(settings, this.line);
    if (curve !== this.#placedFor) {
      this.#sizes = restingSizes(settings, this.line);
      this.#placedFor = curve;
    }
    for (const { role, place } of this.handles) {
      const size = this.#sizes[role];
      const rate = rateAt(settings, this.name, size);
      place(shown ? { x: size, y: rate, value: rate } : null);
    }
  }

  get #link() {
    return this.line.link(this.bench.settings);
  }

  /**
   * Take a handle to a size and a rate.
   * @param {HandleRole} role @param {number} size @param {number} rate
   */
  #drag(role, size, rate) {
    const [low, high] = slopingSizes(this.bench.settings);
    const gap = (high - low) / 12; // handles any closer would make the slope jump at a touch
    const { move, tilt } = this.#sizes;
    if (role === "tilt") {
      this.#sizes.tilt = clip(size, move + gap, high);
    } else {
      // The tilting handle goes along with the moving one.
      const moved = clip(size, low, high - gap);
      this.#sizes = { move: moved, tilt: clip(tilt + moved - move, moved + gap, high) };
    }
    this.#putLineThrough(role, this.#onLinkScale(rate));
  }

  /**
   * Move a handle by the keys.
   * @param {HandleRole} role @param {number} steps @param {boolean} sideways
   */
  #nudge(role, steps, sideways) {
    // A rising curve moves to the right by coming down.
    const isRising = this.bench.settings[this.line.slope] > 0;
    const stepsUp = sideways && role === "move" && isRising ? -steps : steps;

    const [lowest, highest] = this.#axisRange;
    let axisLength = LOGITS_CROSSED;
    if (this.#link !== "logit") axisLength = this.#onLinkScale(highest) - this.#onLinkScale(lowest);
    const rise = (stepsUp * axisLength) / STEPS_ACROSS_AXIS;
    this.#putLineThrough(role, this.#predictorAt(this.#sizes[role]) + rise);
  }

  /**
   * A rate on the link's scale, kept clear of where that is infinite or undefined.
   * @param {number} rate
   */
  #onLinkScale(rate) {
    const [, highest] = this.#axisRange;
    let safeRate = rate;
    if (this.#link === "logit") safeRate = clip(rate, LEAST_PROBABILITY, MOST_PROBABILITY);
    else if (this.#link === "factor") safeRate = Math.max(rate, highest / 1000);
    else if (this.#link === "sqrt") safeRate = Math.max(rate, 0);
    return LINK_FUNCTIONS[this.#link].link(safeRate);
  }

  /** The linear predictor η at a size. @param {number} size */
  #predictorAt(size) {
    const { settings } = this.bench;
    let intercept = settings[this.line.intercept];
    if (this.#link === "factor") intercept = this.#onLinkScale(intercept);
    return intercept + settings[this.line.slope] * size;
  }

  /**
   * Change the coefficients, so that the linear predictor has this value at one handle.
   * @param {HandleRole} role @param {number} predictor
   */
  #putLineThrough(role, predictor) {
    const { settings } = this.bench;
    const { move, tilt } = this.#sizes;
    let predictorAtMove = predictor;
    let slope = settings[this.line.slope];
    if (role === "tilt") {
      predictorAtMove = this.#predictorAt(move);
      slope = rounded((predictor - predictorAtMove) / (tilt - move), COEFFICIENT_DIGITS);
    }
    let intercept = predictorAtMove - slope * move;
    if (this.#link === "factor") intercept = Math.exp(intercept);
    intercept = rounded(intercept, COEFFICIENT_DIGITS);
    if (!Number.isFinite(intercept + slope)) return;

    const changes = { [this.line.intercept]: intercept, [this.line.slope]: slope };
    this.#placedFor = curveKey({ ...settings, ...changes }, this.line); // so the handles stay put
    this.bench.change(changes);
  }
}

/**
 * A line's coefficients and the sizes that it spans, as text to compare with an earlier curve's.
 * @param {Settings} settings @param {Line} line
 */
export function curveKey(settings, line) {
  const { lower, upper, floor, ceiling } = settings;
  return String([settings[line.intercept], settings[line.slope], lower, upper, floor, ceiling]);
}

/** The sizes over which rates change: the limits, or the floor and ceiling. @returns {Span} */
function slopingSizes(/** @type {Settings} */ settings) {
  return [heldSize(settings, settings.lower), heldSize(settings, settings.upper)];
}

/**
 * The sizes at which the handles rest. For a probability they are where it is not too near 0 or 1.
 * @param {Settings} settings @param {Line} line
 */
function restingSizes(settings, line) {
  let [low, high] = slopingSizes(settings);
  const slope = settings[line.slope];
  if (line.link(settings) === "logit" && slope !== 0) {
    const ends = STEEP_LOGITS.map((logit) => (logit - settings[line.intercept]) / slope);
    const steepFrom = Math.max(low, Math.min(...ends));
    const steepTo = Math.min(high, Math.max(...ends));
    if (steepTo - steepFrom > NARROWEST_STRETCH * (high - low)) {
      low = steepFrom;
      high = steepTo;
    }
  }
  return { move: low + MOVE_RESTS_AT * (high - low), tilt: low + TILT_RESTS_AT * (high - low) };
}
