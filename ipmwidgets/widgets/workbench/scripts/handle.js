// A handle on a plot, which can be moved by the mouse, a finger or the keys.
//
// The limits are the two ends of the mesh. `bench` is the workbench's state, and `bench.change`
// changes some settings and redraws the plots.
import { html } from "./dom.js";
import { brief, clip, rounded } from "./numbers.js";

/** @typedef {import("./plot.js").Plot} Plot */
/** @typedef {"lower" | "upper" | "marked" | "start_mean"} SizeName */
/**
 * Where a handle stands, in the units of the axes, and the value that a screen reader says for it.
 * @typedef {{x: number, y: number, value: number}} HandlePlace
 */

/**
 * How many steps each key moves a handle. Shift makes it ten times as many.
 * @type {Record<string, number>}
 */
const KEY_STEPS = {
  ArrowUp: 1,
  ArrowRight: 1,
  ArrowDown: -1,
  ArrowLeft: -1,
  PageUp: 10,
  PageDown: -10,
};
// A handle for a size moves in round units (see `sizeUnit`). A step is this many units.
const UNITS_PER_STEP = 5;
// The two limits are kept this many units apart, so that the mesh cannot be dragged inside out.
const UNITS_BETWEEN_LIMITS = 20;

/**
 * Add a handle to a plot. It never moves itself: it changes a setting, and the plot then places it.
 * Returns the function that places it, or that hides it if given null.
 * @param {Plot} plot
 * @param {object} options
 * @param {string} options.label
 * @param {string} options.classes From workbench.css
 * @param {(x: number, y: number) => void} options.onDrag Given a point in the units of the axes
 * @param {(steps: number, sideways: boolean) => void} options.onKey Up and right are positive steps
 */
export function handle(plot, { label, classes, onDrag, onKey }) {
  const attributes = { role: "slider", tabindex: "0", "aria-label": label, title: label };
  const knob = html("div", { class: `ipm-handle ${classes}`, ...attributes });
  const { bench } = plot;
  /** @type {Pixel} */
  let position = { x: 0, y: 0 };
  /**
   * What to add to the pointer's position on the screen to get the handle's position on the plot.
   * It is null except during a drag.
   * @type {Pixel | null}
   */
  let offset = null;

  knob.addEventListener("pointerdown", (event) => {
    knob.setPointerCapture(event.pointerId);
    offset = { x: position.x - event.clientX, y: position.y - event.clientY };
    bench.scene.dragging = true;
  });
  knob.addEventListener("pointermove", (event) => {
    if (!offset) return;
    const { x, y } = withinBox(plot.box, event.clientX + offset.x, event.clientY + offset.y);
    onDrag(plot.x.toValue(x), plot.y.toValue(y));
  });
  knob.addEventListener("lostpointercapture", () => {
    offset = null;
    bench.scene.dragging = false;
    bench.update(); // the axes held still during the drag, and may now catch up
  });
  knob.addEventListener("keydown", (event) => {
    if (!(event.key in KEY_STEPS)) return;
    event.preventDefault();
    const steps = event.shiftKey ? 10 * KEY_STEPS[event.key] : KEY_STEPS[event.key];
    onKey(steps, event.key === "ArrowLeft" || event.key === "ArrowRight");
  });
  plot.element.append(knob);

  /** @param {HandlePlace | null} place */
  return (place) => {
    const x = place ? plot.x.toPixel(place.x) : NaN;
    const y = place ? plot.y.toPixel(place.y) : NaN;
    knob.toggleAttribute("hidden", Number.isNaN(x) || Number.isNaN(y));
    if (!place || knob.hidden) return;
    position = withinBox(plot.box, x, y);
    knob.style.translate = `${position.x.toFixed(1)}px ${position.y.toFixed(1)}px`;
    setSliderValue(knob, place.value);
  };
}

/** The nearest pixel inside a box. @param {Box} box @param {number} x @param {number} y */
function withinBox({ left, right, top, bottom }, x, y) {
  return { x: clip(x, left, right), y: clip(y, top, bottom) };
}

/** Tell a screen reader a handle's value. @param {HTMLElement} knob @param {number} value */
function setSliderValue(knob, value) {
  if (knob.ariaValueNow === String(value)) return;
  // A coefficient has no bounds, but a slider without them is read as running from 0 to 100.
  // So the bounds are made up, on either side of the value.
  const reach = Math.abs(value) + 1;
  knob.ariaValueMin = String(value - reach);
  knob.ariaValueMax = String(value + reach);
  knob.ariaValueNow = String(value);
  knob.ariaValueText = brief(value, 4);
}

/**
 * A handle that sets one size, along one axis of a plot. Returns the function that places it.
 * @param {Plot} plot @param {SizeName} name @param {"x" | "y"} axis @param {string} classes
 */
export function sizeHandle(plot, name, axis, classes) {
  const { bench } = plot;
  /** @param {number} size */
  function setSize(size) {
    const unit = sizeUnit(bench.scene);
    // Rounding to 12 digits turns a product such as 0.30000000000000004 back into 0.3.
    const roundSize = rounded(Math.round(size / unit) * unit, 12);
    const [least, most] = allowedSizes(bench.settings, name, UNITS_BETWEEN_LIMITS * unit);
    bench.change({ [name]: clip(roundSize, least, most) });
  }
  return handle(plot, {
    label: SPEC.fields[name].label,
    classes: `${classes} ipm-along-${axis}`,
    onDrag: (x, y) => setSize(axis === "x" ? x : y),
    onKey: (steps) =>
      setSize(bench.settings[name] + UNITS_PER_STEP * steps * sizeUnit(bench.scene)),
  });
}

/** A power of ten that divides the size axis into 100 to 1,000 parts. @param {Scene} scene */
function sizeUnit({ range }) {
  const [low, high] = range;
  return 10 ** Math.floor(Math.log10(high - low) - 2);
}

/**
 * How far a size can be dragged. A limit stops `gap` short of the other limit, and any other size
 * stops at the limits.
 * @param {Settings} settings @param {SizeName} name @param {number} gap @returns {Span}
 */
function allowedSizes({ lower, upper }, name, gap) {
  const { least = -Infinity, most = Infinity } = SPEC.fields[name];
  if (name === "lower") return [least, upper - gap];
  if (name === "upper") return [lower + gap, most];
  return [lower, upper];
}

/**
 * Handles for both limits, if the reader may change the mesh. Returns the function that places
 * them.
 * @param {Plot} plot @param {"x" | "y"} axis
 */
export function limitHandles(plot, axis) {
  /** @type {SizeName[]} */
  const names = plot.bench.shows("mesh") ? ["lower", "upper"] : [];
  const handles = names.map((name) => ({
    name,
    place: sizeHandle(plot, name, axis, "ipm-lost ipm-square"),
  }));
  /** @param {Settings} settings @param {number} across Where they stand on the other axis */
  return (settings, across) => {
    for (const { name, place } of handles) {
      const value = settings[name];
      place(axis === "x" ? { x: value, y: across, value } : { x: across, y: value, value });
    }
  };
}
