// The kernel's picture, with w and v along its edges, or this year's population and the next.
//
// The surface is a canvas that surface.js paints. It lies behind a plot, which has the axes, the
// edges and the labels. Bare numbers in the layout below are distances in pixels.
//
// The setting `view` chooses what the surface shows: K, P, F, sensitivity, elasticity, or "flow",
// which is the number of plants that go from each size to each size in the year shown. A ridge is
// the band of the surface that one transition makes, such as the survivors' or the recruits'.
import { binWidth } from "./bins.js";
import { button, html, setText } from "./dom.js";
import { limitHandles } from "./handle.js";
import { polyline } from "./layer.js";
import { brief, clip } from "./numbers.js";
import { Plot } from "./plot.js";
import { paintSurface, rowsPastLimit, SURFACE_UNITS } from "./surface.js";

// A label's width and height. One that would overlap an earlier label moves above it.
const LABEL_WIDTH = 66;
const LABEL_HEIGHT = 13;

/** The buttons that choose a view, the picture, and its colour key. @param {Bench} bench */
export function kernelView(bench) {
  const surface = new Surface();

  /** @param {Scene} scene */
  function draw(scene) {
    const { settings, result, range, size } = scene;
    const margin = Math.round(Math.min(plot.height / 7, 46));
    plot.frame(
      { range, label: `${settings.label}, now` },
      { range, label: "size next year" },
      { top: margin, right: margin },
    );
    const noGrowth = plot.curve(range, (x) => x);
    plot.inside.path("ipm-guide", noGrowth);
    plot.inside.path(
      "ipm-limit",
      plot.horizontalLine(settings.lower) + plot.horizontalLine(settings.upper),
    );
    const [low, high] = range;
    placeLimits(settings, low + 0.045 * (high - low)); // just inside the vertical axis
    surface.draw(plot, scene);
    if (!result) {
      plot.describe("There is no kernel at these settings.");
      return;
    }

    // This vertical line at the highlighted size runs through the top margin too.
    plot.around.path("ipm-marked", `M${plot.x.toPixel(size).toFixed(1)} 2V${plot.box.bottom}`);
    if (settings.view === "flow") drawYearsOnEdges(plot, scene, result);
    else drawEigenvectorsOnEdges(plot, result);
    // Sensitivity is v times w, which has no ridges to name.
    const ridges = settings.view === "sensitivity" ? [] : labelRidges(plot, settings, result);
    const viewName = SPEC.fields.view.choices?.[settings.view];
    plot.describe(
      `The surface of ${viewName}, from size now to size next year. ${ridges.join(" ")}`,
    );
  }

  const plot = new Plot(bench, "ipm-kernel", draw);
  plot.letPointerMarkSize();
  const placeLimits = limitHandles(plot, "y");
  plot.element.prepend(surface.pane);
  if (bench.shows("views")) return [viewButtons(bench), plot.element, surface.key];
  return [plot.element, surface.key];
}

/** The canvas, in a pane that cuts it off at the axes, and the key to its colours. */
class Surface {
  #canvas = html("canvas");
  pane = html("div", { class: "ipm-surface" }, this.#canvas);
  #least = html("span");
  #ramp = html("span", { class: "ipm-ramp" });
  #most = html("span");
  #unit = html("span");
  key = html("div", { class: "ipm-key" }, this.#least, this.#ramp, this.#most, this.#unit);
  /**
   * What the canvas was last painted from. Pointing at a size changes none of it.
   * @type {unknown[]}
   */
  #paintedFrom = [];

  /** @param {Plot} plot @param {Scene} scene */
  draw(plot, scene) {
    const { settings, result, years } = scene;
    this.pane.hidden = !result;
    this.key.style.visibility = result ? "" : "hidden";
    if (!result) return;

    const inputs = [result, settings.view, settings.view === "flow" ? years : null];
    if (inputs.some((input, index) => input !== this.#paintedFrom[index])) {
      this.#paintedFrom = inputs;
      const { least, most, log } = paintSurface(this.#canvas, scene, result);
      setText(this.#least, brief(least, 1));
      setText(this.#most, brief(most, 2));
      setText(this.#unit, SURFACE_UNITS[settings.view] + (log ? " (log)" : ""));
      this.#ramp.dataset.view = settings.view;
    }

    const { box, x, y } = plot;
    // The canvas has extra rows beyond each limit, for the plants that are evicted.
    const pastLimit = rowsPastLimit(settings) * binWidth(settings);
    setBox(this.pane, box);
    setBox(this.#canvas, {
      left: x.toPixel(settings.lower) - box.left,
      right: x.toPixel(settings.upper) - box.left,
      top: y.toPixel(settings.upper + pastLimit) - box.top,
      bottom: y.toPixel(settings.lower - pastLimit) - box.top,
    });
  }
}

/**
 * Place an element within its parent, unless it is there already.
 * @param {HTMLElement} element @param {Box} box
 */
function setBox(element, { left, right, top, bottom }) {
  const place = `left:${left}px;top:${top}px;width:${right - left}px;height:${bottom - top}px`;
  if (element.dataset.place === place) return;
  element.dataset.place = place;
  element.style.cssText = place;
}

/** @param {Bench} bench */
function viewButtons(bench) {
  const group = html("div", { class: "ipm-views", role: "group", "aria-label": "Surface" });
  for (const [view, text] of Object.entries(SPEC.fields.view.choices ?? {})) {
    const element = button(text, () => bench.change({ view }));
    bench.onPaint(({ settings }) => {
      element.ariaPressed = String(settings.view === view);
    });
    group.append(element);
  }
  return group;
}

/** Draw w along the top, and v down the right. @param {Plot} plot @param {Result} result */
function drawEigenvectorsOnEdges(plot, { sizes, w, v }) {
  drawProfile(plot, sizes, w, { edge: "top" });
  drawProfile(plot, sizes, v, { edge: "right" });
  const hasRoom = plot.height >= 250;
  labelTopEdge(plot, hasRoom ? "w, stable distribution" : "w");
  if (hasRoom) labelRightEdge(plot, "v, reproductive value");
  else plot.around.text("ipm-label ipm-end", plot.width - 11, plot.box.bottom, "v");
}

/**
 * Draw this year's population along the top, and next year's down the right with its survivors.
 * @param {Plot} plot @param {Scene} scene @param {Result} result
 */
function drawYearsOnEdges(plot, { settings, years }, { sizes }) {
  const now = years[settings.year];
  const next = years[settings.year + 1];
  if (!next) return;
  const most = Math.max(...next.counts);
  drawProfile(plot, sizes, now.counts, { edge: "top" });
  drawProfile(plot, sizes, next.counts, { edge: "right", classes: "ipm-f", most });
  drawProfile(plot, sizes, next.survivors, { edge: "right", classes: "ipm-p ipm-solid", most });
  labelTopEdge(plot, `year ${settings.year}`);
  labelRightEdge(plot, `year ${settings.year + 1}`);
}

/** @param {Plot} plot @param {string} text */
function labelTopEdge(plot, text) {
  plot.around.text("ipm-label ipm-end", plot.box.right, 12, text);
}

/** @param {Plot} plot @param {string} text */
function labelRightEdge(plot, text) {
  plot.around.text("ipm-label ipm-end", plot.width - 11, plot.box.bottom + 24, text, 90);
}

/**
 * Draw a value for each size, as a filled outline in one margin of the plot.
 * @param {Plot} plot @param {Vector} sizes @param {Vector} values
 * @param {{edge: "top" | "right", classes?: string, most?: number}} options `most` fills the margin
 */
function drawProfile(plot, sizes, values, { edge, classes = "", most = Math.max(...values) }) {
  const { box } = plot;
  const room = box.top - 8; // the two margins are equally wide
  /** @param {number} size @param {number} value @returns {Pixel} */
  function pixel(size, value) {
    const length = most ? 2 + (room * value) / most : 2;
    if (edge === "top") return { x: plot.x.toPixel(size), y: box.top - length };
    return { x: box.right + length, y: plot.y.toPixel(size) };
  }
  const start = pixel(sizes[0], 0);
  const outline = Array.from(values, (value, bin) => pixel(sizes[bin], value));
  const end = pixel(sizes[sizes.length - 1], 0);
  plot.around.path(`ipm-profile ${classes}`, `${polyline([start, ...outline, end])}Z`);
}

/**
 * Name each transition beside its ridge. Returns a sentence on each ridge, for a screen reader.
 * @param {Plot} plot @param {Settings} settings @param {Result} result
 */
function labelRidges(plot, settings, { sizes, subKernels }) {
  const { box } = plot;
  /** @type {Pixel[]} */
  const earlierLabels = [];
  const sentences = [];
  for (const subKernel of subKernels) {
    const { name, rates, columns } = subKernel;
    const isSurvival = name === "survivors";
    const viewWithoutIt = isSurvival ? "F" : "P";
    if (settings.view === viewWithoutIt || Math.max(...rates) === 0) continue;

    const bin = binToLabel(subKernel);
    const { mean, sd } = columns[bin].distribution;
    // Survivors are named above their ridge, and recruits on theirs.
    const nextSize = isSurvival ? mean + 2 * sd : mean;
    const baseline = plot.y.toPixel(nextSize) + (name === "recruits" ? 4 : -5);
    const x = clip(plot.x.toPixel(sizes[bin]), box.left + 50, box.right - 34);
    let y = clip(baseline, box.top + 12, box.bottom - 5);
    for (const other of earlierLabels) {
      const overlaps = Math.abs(other.x - x) < LABEL_WIDTH && Math.abs(other.y - y) < LABEL_HEIGHT;
      if (overlaps) y = other.y - LABEL_HEIGHT;
    }
    earlierLabels.push({ x, y });

    const text = ridgeName(settings, name);
    plot.around.text(`ipm-label ${isSurvival ? "ipm-p" : "ipm-f"}`, x, y, text);
    sentences.push(`From size ${brief(sizes[bin], 2)}, ${text} are near ${brief(mean, 2)}.`);
  }
  return sentences;
}

/**
 * A bin near the middle of a ridge's visible part. Fecundity spans a wider range than survival, so
 * a smaller share of its peak counts as visible. The survivors' label sits before the middle, and
 * the offspring's labels after it.
 * @param {SubKernel} subKernel
 */
function binToLabel({ name, rates }) {
  const isSurvival = name === "survivors";
  const leastVisible = Math.max(...rates) / (isSurvival ? 3 : 30);
  const visibleBins = [...rates.keys()].filter((bin) => rates[bin] > leastVisible);
  const shareAlong = isSurvival ? 0.4 : 0.6;
  return visibleBins[Math.floor(visibleBins.length * shareAlong)];
}

/** @param {Settings} settings @param {TransitionName} name */
function ridgeName(settings, name) {
  if (name !== "recruits") return name;
  return settings.shoots ? "other offspring" : "offspring";
}
