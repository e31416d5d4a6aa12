// A plot in SVG, in the screen's own pixels, which is redrawn when the scene or its size changes.
//
// A card gives it a function to draw with. That calls `frame` to set the axes, and then adds marks
// to the layers `inside` and `around`. Bare numbers in the layout below are distances in pixels.
//
// The scene is everything that the workbench draws from: the settings, the results and the
// highlighted size. `bench` is the workbench's state, which holds the scene.
import { axisScale, ticks } from "./axes.js";
import { html } from "./dom.js";
import { Layer, polyline, svg } from "./layer.js";
import { brief, clip } from "./numbers.js";

// The baseline of a caption in the margin above the axes.
export const CAPTION_Y = 10;
// The mean width of a letter in an axis's label. Measuring the text would make the browser lay it
// out.
const LETTER_WIDTH = 5.6;

export class Plot {
  /** Marks that are cut off at the axes. */
  inside = new Layer();
  /** Marks that may lie anywhere. */
  around = new Layer();
  /** The axes are a picture of their own, which a browser then need not lay out at every change. */
  #axes = new Layer();
  /** What the axes, and the marks, were last drawn from, as text. */
  #lastFrame = "";
  #lastInputs = "";
  /** The rectangle within the axes. @type {Box} */
  box = { left: 0, right: 1, top: 0, bottom: 1 };
  x = axisScale({ range: [0, 1] }, 0, 1);
  y = this.x;
  width = 0;
  height = 0;

  /**
   * @param {Bench} bench @param {string} classes From workbench.css
   * @param {(scene: Scene) => void} draw
   * @param {(scene: Scene) => unknown[]} [inputs] All that `draw` depends on. If this is given, the
   *   plot is redrawn only when one of them changes.
   */
  constructor(bench, classes, draw, inputs) {
    this.bench = bench;
    this.picture = svg("svg");
    this.picture.role = "img";
    this.picture.append(this.inside.element, this.around.element);
    this.around.element.setAttribute("overflow", "visible");
    this.#axes.element.ariaHidden = "true";
    this.element = html("div", { class: `ipm-plot ${classes}` }, this.#axes.element, this.picture);

    /** @param {Scene} scene */
    const paint = (scene) => {
      if (this.width === 0) return; // it is hidden, or has not been laid out yet
      if (inputs) {
        const presentInputs = String([this.width, this.height, inputs(scene)]);
        if (presentInputs === this.#lastInputs) return;
        this.#lastInputs = presentInputs;
      }
      draw(scene);
      this.inside.finish();
      this.around.finish();
    };
    bench.onPaint(paint);
    const observer = new ResizeObserver(([{ contentRect }]) => {
      this.width = contentRect.width;
      this.height = contentRect.height;
      paint(bench.scene);
    });
    observer.observe(this.element);
  }

  /** Say what the picture shows, for a screen reader. @param {string} words */
  describe(words) {
    if (this.picture.ariaLabel !== words) this.picture.ariaLabel = words;
  }

  /**
   * Set the scales and draw the axes. The last argument gives the margins above and to the right.
   * @param {Axis} xAxis @param {Axis} yAxis
   */
  frame(xAxis, yAxis, { top = 15, right = 8 } = {}) {
    const frame = JSON.stringify([xAxis, yAxis, top, right, this.width, this.height]);
    if (frame === this.#lastFrame) return;
    this.#lastFrame = frame;

    const left = yAxis.label ? 48 : 36;
    const bottom = this.height - 32;
    this.box = { left, right: this.width - right, top, bottom };
    const width = Math.max(this.box.right - left, 1);
    const height = Math.max(bottom - top, 1);
    this.x = axisScale(xAxis, left, left + width);
    this.y = axisScale(yAxis, bottom, bottom - height);

    // A viewBox equal to the layer's own rectangle cuts its marks off, and leaves their pixels
    // alone.
    const area = { x: left, y: top, width, height, viewBox: `${left} ${top} ${width} ${height}` };
    for (const [name, value] of Object.entries(area)) {
      this.inside.element.setAttribute(name, String(value));
    }
    this.#drawTicks(xAxis, yAxis, width, height);
    this.#drawXLabel(xAxis.label ?? "", left + width / 2, right);
    if (yAxis.label) {
      this.#axes.text("ipm-tick", 10, top + height / 2, cutToFit(yAxis.label, this.height), -90);
    }
    this.#axes.finish();
  }

  /**
   * Draw the lines of both axes, with their ticks and numbers.
   * @param {Axis} xAxis @param {Axis} yAxis @param {number} width @param {number} height
   */
  #drawTicks(xAxis, yAxis, width, height) {
    const { left, top, bottom } = this.box;
    /** @param {number} length @param {number} room The pixels that one number needs */
    const stepsIn = (length, room) => clip(Math.round(length / room), 3, 8);
    let lines = `M${left} ${top}V${bottom}h${width}`;
    for (const tick of ticks(xAxis, stepsIn(width, xAxis.log ? 50 : 26))) {
      const x = this.x.toPixel(tick);
      lines += `M${x.toFixed(1)} ${bottom}v3`;
      this.#axes.text("ipm-tick", x, bottom + 14, brief(tick, 6));
    }
    for (const tick of ticks(yAxis, stepsIn(height, 22))) {
      const y = this.y.toPixel(tick);
      lines += `M${left} ${y.toFixed(1)}h-3`;
      this.#axes.text("ipm-tick ipm-end", left - 5, y + 3.5, brief(tick, 6));
    }
    this.#axes.path("ipm-axis", lines);
  }

  /**
   * Centre the label under its axis. A long one moves left, as far as the middle of the whole plot.
   * @param {string} label @param {number} middleOfAxis @param {number} rightMargin
   */
  #drawXLabel(label, middleOfAxis, rightMargin) {
    const halfLength = (LETTER_WIDTH / 2) * label.length;
    const fitted = Math.min(middleOfAxis, this.width - halfLength);
    const x = Math.max(fitted, this.width / 2 - rightMargin);
    this.#axes.text("ipm-tick", x, this.box.bottom + 28, cutToFit(label, this.width));
  }

  /**
   * The path of a function, through each of `xs`.
   * @param {ArrayLike<number>} xs @param {(x: number, index: number) => number} yAt
   */
  curve(xs, yAt) {
    /** @param {number} x @param {number} index */
    const pixel = (x, index) => ({ x: this.x.toPixel(x), y: this.y.toPixel(yAt(x, index)) });
    return polyline(Array.from(xs, pixel));
  }

  /**
   * The path around the region between two functions.
   * @param {number[]} xs @param {(x: number) => number} upper @param {(x: number) => number} lower
   */
  band(xs, upper, lower = () => 0) {
    const upperEdge = this.curve(xs, upper);
    const lowerEdge = this.curve([...xs].reverse(), lower);
    if (!upperEdge || !lowerEdge) return "";
    // The lower edge's opening M (move) becomes an L (line), which joins the edges. Z closes them.
    return `${upperEdge}L${lowerEdge.slice(1)}Z`;
  }

  /** The path of a line from top to bottom. @param {number} x */
  verticalLine(x) {
    return `M${this.x.toPixel(x).toFixed(1)} ${this.box.top}V${this.box.bottom}`;
  }

  /** The path of a line from side to side. @param {number} y */
  horizontalLine(y) {
    return `M${this.box.left} ${this.y.toPixel(y).toFixed(1)}H${this.box.right}`;
  }

  /** Make pointing at this plot show that size on every plot. A click or a tap leaves it marked. */
  letPointerMarkSize() {
    /**
     * The size under the pointer, to a hundredth of the mesh or finer.
     * @param {MouseEvent} event
     */
    const sizeAt = (event) => {
      const size = this.x.toValue(event.clientX - this.element.getBoundingClientRect().left);
      const { lower, upper } = this.bench.settings;
      const decimals = clip(Math.ceil(2 - Math.log10(upper - lower)), 0, 20);
      return clip(Number(size.toFixed(decimals)), lower, upper);
    };
    this.picture.addEventListener("pointermove", (event) => this.bench.point(sizeAt(event)));
    this.picture.addEventListener("pointerleave", () => this.bench.point(null));
    this.picture.addEventListener("click", (event) => this.bench.change({ marked: sizeAt(event) }));
  }
}

/**
 * A label, cut short if it would not fit in so many pixels.
 * @param {string} label @param {number} room
 */
function cutToFit(label, room) {
  if (label.length * LETTER_WIDTH <= room) return label;
  const letters = Math.max(room / LETTER_WIDTH - 1, 1);
  return `${label.slice(0, letters)}…`;
}
