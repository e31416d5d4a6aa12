// A handle on a plot, for the mouse, a finger or the arrow keys.
import { html } from "./dom.js";
import { brief, rounded } from "./text.js";

/** @typedef {import("./plot.js").Plot} Plot */

/** @type {Record<string, number>} */
const STEPS = {
  ArrowUp: 1,
  ArrowRight: 1,
  ArrowDown: -1,
  ArrowLeft: -1,
  PageUp: 10,
  PageDown: -10,
};

/**
 * Returns the function that puts the handle at a point, or hides it if there is none.
 * @param {Plot} plot @param {string} label @param {string} kind
 * @param {(x: number, y: number) => void} drag @param {(steps: number, sideways: boolean) => void} nudge
 */
export function handle(plot, label, kind, drag, nudge) {
  const attributes = { role: "slider", tabindex: "0", "aria-label": label, title: label };
  const knob = html("div", { class: `ipm-handle ${kind}`, ...attributes });
  const { bench } = plot;
  let at = [0, 0];
  /** @type {number[] | null} From the pointer's place on the screen to the handle's on the plot. */
  let offset = null;
  /** @param {number} x @param {number} y */
  const within = (x, y) => [
    Math.min(Math.max(x, plot.box.left), plot.box.right),
    Math.min(Math.max(y, plot.box.top), plot.box.bottom),
  ];
  knob.addEventListener("pointerdown", (event) => {
    knob.setPointerCapture(event.pointerId);
    offset = [at[0] - event.clientX, at[1] - event.clientY];
    bench.scene.dragging = true;
  });
  knob.addEventListener("pointermove", (event) => {
    if (!offset) return;
    const [x, y] = within(event.clientX + offset[0], event.clientY + offset[1]);
    drag(plot.x.from(x), plot.y.from(y));
  });
  knob.addEventListener("lostpointercapture", () => {
    offset = null;
    bench.scene.dragging = false;
    bench.update();
  });
  knob.addEventListener("keydown", (event) => {
    if (!(event.key in STEPS)) return;
    event.preventDefault();
    nudge(STEPS[event.key] * (event.shiftKey ? 10 : 1), /Left|Right/.test(event.key));
  });
  plot.element.append(knob);

  /** @param {[number, number, number] | null} point Its x and y, and the value that it sets */
  return (point) => {
    const [x, y] = point ? [plot.x.to(point[0]), plot.y.to(point[1])] : [NaN, NaN];
    knob.toggleAttribute("hidden", Number.isNaN(x + y));
    if (!point || knob.hidden) return;
    at = within(x, y);
    knob.style.translate = `${at[0].toFixed(1)}px ${at[1].toFixed(1)}px`;
    const value = point[2];
    if (knob.ariaValueNow === String(value)) return;
    // A coefficient has no bounds, but a slider without them is read as running from 0 to 100.
    const reach = Math.abs(value) + 1;
    [knob.ariaValueMin, knob.ariaValueMax] = [String(value - reach), String(value + reach)];
    [knob.ariaValueNow, knob.ariaValueText] = [String(value), brief(value, 4)];
  };
}

/**
 * A handle that sets one size, along one axis of a plot.
 * @param {Plot} plot @param {"lower" | "upper" | "marked" | "start_mean"} name
 * @param {"x" | "y"} axis @param {string} kind
 */
export function sizeHandle(plot, name, axis, kind) {
  const { bench } = plot;
  const unit = () => 10 ** Math.floor(Math.log10(bench.scene.range[1] - bench.scene.range[0]) - 2);
  /** @param {number} size */
  const set = (size) => {
    const { lower, upper } = bench.s;
    const gap = 20 * unit();
    const [least, most] = { lower: [-1e9, upper - gap], upper: [lower + gap, 1e9] }[
      /** @type {string} */ (name)
    ] ?? [lower, upper];
    const tidy = rounded(Math.round(size / unit()) * unit(), 12);
    bench.change({ [name]: Math.min(Math.max(tidy, least), most) });
  };
  return handle(
    plot,
    SPEC.fields[name].label,
    `${kind} ipm-along-${axis}`,
    (x, y) => set(axis === "x" ? x : y),
    (steps) => set(bench.s[name] + 5 * steps * unit()),
  );
}

/** Handles for both limits, where the mesh can be changed. @param {Plot} plot @param {"x" | "y"} axis */
export function limitHandles(plot, axis) {
  const names = plot.bench.shows("mesh") ? /** @type {const} */ (["lower", "upper"]) : [];
  const places = names.map((name) => sizeHandle(plot, name, axis, "ipm-lost ipm-square"));
  /** @param {Settings} s @param {number} across Where they stand on the other axis */
  return (s, across) => {
    for (const [i, name] of names.entries()) {
      places[i](axis === "x" ? [s[name], across, s[name]] : [across, s[name], s[name]]);
    }
  };
}
