// A plot in SVG, in the screen's own pixels. Each drawing reuses the elements of the last.
import { html, write } from "./dom.js";
import { brief, rounded } from "./text.js";

/** @typedef {import("./state.js").Bench} Bench */
/** @typedef {Record<string, string | number>} Attributes */
/** @typedef {{range: Span, label?: string, log?: boolean}} Axis */

/** @param {string} tag */
const svg = (tag) => document.createElementNS("http://www.w3.org/2000/svg", tag);

/** Marks within a rectangle, which cuts them off at its edges. */
class Layer {
  element = svg("svg");
  #count = 0;

  /** @param {string} tag @param {Attributes} attributes */
  mark(tag, attributes, text = "") {
    let child = this.element.children[this.#count];
    if (child?.tagName !== tag) child = this.element.insertBefore(svg(tag), child ?? null);
    this.#count++;
    for (const [name, value] of Object.entries(attributes)) {
      if (child.getAttribute(name) !== String(value)) child.setAttribute(name, String(value));
    }
    write(child, text);
  }

  /** @param {string} kind @param {string} d */
  path(kind, d) {
    this.mark("path", { class: kind, d });
  }

  /** @param {string} kind @param {number} x @param {number} y @param {string} text */
  text(kind, x, y, text, turn = 0) {
    const transform = `translate(${x.toFixed(1)} ${y.toFixed(1)}) rotate(${turn})`;
    this.mark("text", { class: kind, transform }, text);
  }

  finish() {
    while (this.element.children[this.#count]) this.element.lastElementChild?.remove();
    this.#count = 0;
  }
}

/** Between values and pixels. @param {Axis} axis @param {number} from @param {number} to */
function scale({ range, log }, from, to) {
  const [low, high] = log ? range.map(Math.log) : range;
  return {
    to(/** @type {number} */ value) {
      const share = ((log ? Math.log(value) : value) - low) / (high - low);
      return from + Math.min(Math.max(share, -50), 50) * (to - from);
    },
    from(/** @type {number} */ pixel) {
      const value = low + ((pixel - from) / (to - from)) * (high - low);
      return log ? Math.exp(value) : value;
    },
  };
}

/** The least round number that is not below this. @param {number} value */
export function roundUp(value, steps = [1, 1.5, 2, 3, 4, 6, 8]) {
  if (!(value > 1e-300 && value < 1e300)) return 1;
  const power = 10 ** Math.floor(Math.log10(value));
  return power * (steps.find((step) => step * power >= value) ?? 10);
}

/** @param {Axis} axis @param {number} most */
function ticks({ range, log }, most) {
  const [low, high] = log ? range.map(Math.log10) : range;
  const step = log ? Math.ceil((high - low) / most) : roundUp((high - low) / most, [1, 2, 5]);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: most + 1 }, (_, i) => (first + i) * step)
    .filter((tick) => tick <= high + 1e-9 * step)
    .map((tick) => rounded(log ? 10 ** tick : tick, 10));
}

/** Evenly spaced values. @param {Span} span */
export const spaced = ([low, high], count = 60) =>
  Array.from({ length: count + 1 }, (_, i) => low + ((high - low) * i) / count);

/** A line through points in pixels. @param {number[][]} points */
export function polyline(points) {
  let path = "";
  for (const point of points) {
    // Numbers are quicker to write with an exponent than with a decimal point.
    const xy = `${Math.round(10 * point[0])}e-1 ${Math.round(10 * point[1])}e-1`;
    if (!Number.isNaN(point[0] + point[1])) path += (path ? "L" : "M") + xy;
  }
  return path;
}

export class Plot {
  /** Marks that the axes cut off, and marks that may lie anywhere. */
  inside = new Layer();
  around = new Layer();
  /** The axes are a picture of their own, which a browser then need not lay out at every change. */
  #axes = new Layer();
  #framed = "";
  box = { left: 0, right: 1, top: 0, bottom: 1 };
  x = scale({ range: [0, 1] }, 0, 1);
  y = this.x;
  width = 0;
  height = 0;

  /**
   * @param {Bench} bench @param {string} kind @param {(scene: Scene) => void} draw
   * @param {(scene: Scene) => unknown[]} [inputs] All that it draws from, to spare it other changes
   */
  constructor(bench, kind, draw, inputs) {
    this.bench = bench;
    this.picture = svg("svg");
    this.picture.append(this.around.element);
    this.around.element.setAttribute("overflow", "visible");
    this.picture.role = "img";
    this.picture.prepend(this.inside.element);
    this.#axes.element.ariaHidden = "true";
    this.element = html("div", { class: `ipm-plot ${kind}` }, this.#axes.element, this.picture);
    let drawn = "";
    /** @param {Scene} scene */
    const paint = (scene) => {
      const wanted = String([this.width, this.height, inputs?.(scene)]);
      if (!this.width || (inputs && wanted === drawn)) return;
      drawn = wanted;
      draw(scene);
      this.inside.finish();
      this.around.finish();
    };
    bench.painters.push(paint);
    new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [contentRect.width, contentRect.height];
      paint(bench.scene);
    }).observe(this.element);
  }

  /** Say what the picture shows. @param {string} words */
  describe(words) {
    if (this.picture.ariaLabel !== words) this.picture.ariaLabel = words;
  }

  /** Set the scales and draw the axes. @param {Axis} x @param {Axis} y */
  frame(x, y, { top = 15, right = 8 } = {}) {
    const wanted = JSON.stringify([x, y, top, right, this.width, this.height]);
    if (wanted === this.#framed) return;
    this.#framed = wanted;
    const left = y.label ? 48 : 36;
    const bottom = this.height - 32;
    this.box = { left, right: this.width - right, top, bottom };
    const [width, height] = [Math.max(this.box.right - left, 1), Math.max(bottom - top, 1)];
    [this.x, this.y] = [scale(x, left, left + width), scale(y, bottom, bottom - height)];
    const area = { x: left, y: top, width, height, viewBox: `${left} ${top} ${width} ${height}` };
    for (const [name, value] of Object.entries(area)) {
      this.inside.element.setAttribute(name, String(value));
    }
    let lines = `M${left} ${top}V${bottom}h${width}`;
    for (const tick of ticks(x, Math.min(Math.max(3, Math.round(width / (x.log ? 50 : 26))), 8))) {
      lines += `M${this.x.to(tick).toFixed(1)} ${bottom}v3`;
      this.#axes.text("ipm-tick", this.x.to(tick), bottom + 14, brief(tick, 6));
    }
    for (const tick of ticks(y, Math.min(Math.max(3, Math.round(height / 22)), 8))) {
      lines += `M${left} ${this.y.to(tick).toFixed(1)}h-3`;
      this.#axes.text("ipm-tick ipm-end", left - 5, this.y.to(tick) + 3.5, brief(tick, 6));
    }
    this.#axes.path("ipm-axis", lines);
    /** @param {string} label @param {number} room */
    const cut = (label, room) =>
      label.length * 5.6 > room ? `${label.slice(0, Math.max(room / 5.6 - 1, 1))}…` : label;
    const middle = Math.min(left + width / 2, this.width - 2.8 * (x.label?.length ?? 0));
    const label = cut(x.label ?? "", this.width);
    this.#axes.text("ipm-tick", Math.max(middle, this.width / 2 - right), bottom + 28, label);
    if (y.label) this.#axes.text("ipm-tick", 10, top + height / 2, cut(y.label, this.height), -90);
    this.#axes.finish();
  }

  /** A path through values. @param {ArrayLike<number>} xs @param {(x: number, i: number) => number} y */
  curve(xs, y) {
    return polyline(Array.from(xs, (x, i) => [this.x.to(x), this.y.to(y(x, i))]));
  }

  /** The region between two curves. @param {number[]} xs @param {(x: number) => number} top */
  band(xs, top, bottom = (/** @type {number} */ _) => 0) {
    const [there, back] = [this.curve(xs, top), this.curve([...xs].reverse(), bottom)];
    return there && back ? `${there}L${back.slice(1)}Z` : "";
  }

  /** @param {number} x */
  upright(x) {
    return `M${this.x.to(x).toFixed(1)} ${this.box.top}V${this.box.bottom}`;
  }

  /** @param {number} y */
  level(y) {
    return `M${this.box.left} ${this.y.to(y).toFixed(1)}H${this.box.right}`;
  }

  /** Pointing at this plot shows a size everywhere, and a click or a tap leaves it marked. */
  showsSize() {
    /** @param {MouseEvent} event */
    const sizeAt = (event) => {
      const size = this.x.from(event.clientX - this.element.getBoundingClientRect().left);
      const { lower, upper } = this.bench.s;
      const decimals = Math.min(Math.max(Math.ceil(2 - Math.log10(upper - lower)), 0), 20);
      return Math.min(Math.max(Number(size.toFixed(decimals)), lower), upper);
    };
    this.picture.addEventListener("pointermove", (event) => this.bench.point(sizeAt(event)));
    this.picture.addEventListener("pointerleave", () => this.bench.point(null));
    this.picture.addEventListener("click", (event) => this.bench.change({ marked: sizeAt(event) }));
    return this;
  }
}
