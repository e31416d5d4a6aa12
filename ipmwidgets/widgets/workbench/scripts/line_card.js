// The card for one regression: its curve over the census, its two handles, and its coefficients.
//
// A card is a titled group of controls. A "line" is a regression, a + b x on the scale of its link
// function, and LINES in rates.js has one for each vital rate. The census is the data of a fit, and
// is absent if the workbench was not started from a fit.
import { roundUp, spaced } from "./axes.js";
import { card, html, row } from "./dom.js";
import { field } from "./fields.js";
import { curveKey, LineHandles } from "./line_handles.js";
import { brief } from "./numbers.js";
import { CAPTION_Y, Plot } from "./plot.js";
import { LINES, rateAt } from "./rates.js";

/**
 * @typedef {object} LineCard
 * @property {string} title
 * @property {"ipm-p" | "ipm-f"} colour The colour of P or of F, whichever the rate belongs to
 * @property {string} [formula] A card with no fixed formula has a menu of link functions
 * @property {string} [variance] For a mean size, the line that gives the variance about it
 * @property {string} [xLabel] What the horizontal axis shows, if it is not the plant's own size
 */

/** @type {Record<string, LineCard>} */
const LINE_CARDS = {
  survival: { title: "Survival", colour: "ipm-p", formula: "logit = a + b x" },
  flowering: { title: "Flowering", colour: "ipm-f", formula: "logit = a + b x" },
  growth: {
    title: "Size next year",
    colour: "ipm-p",
    formula: "mean = a + b x",
    variance: "growth_variance",
  },
  growth_variance: { title: "Growth variance", colour: "ipm-p" },
  seeds: { title: "Seeds or offspring", colour: "ipm-f" },
  recruit_size: {
    title: "Offspring size",
    colour: "ipm-f",
    formula: "mean = a + b x",
    variance: "recruit_variance",
    xLabel: "parent's size",
  },
  recruit_variance: { title: "Offspring variance", colour: "ipm-f", xLabel: "parent's size" },
};
// The band about a mean size holds 95% of a normal distribution.
const SDS_IN_BAND = 1.96;

/** @param {Bench} bench @param {string} name One of the LINES */
export function lineCard(bench, name) {
  const { title, colour, formula, variance, xLabel } = LINE_CARDS[name];
  const line = LINES[name];
  /**
   * Whether the model uses this regression. With `flowering` off, every plant reproduces.
   * @param {Settings} settings
   */
  const applies = (settings) => name !== "flowering" || settings.flowering;
  let yAxis = verticalAxis(bench, name);

  /** @param {Scene} scene */
  function draw(scene) {
    const { settings, range, dragging } = scene;
    if (!dragging) yAxis = verticalAxis(bench, name);
    plot.frame({ range, label: xLabel ?? settings.label }, yAxis);
    drawRegression(plot, scene, name);
    handles.draw(settings, yAxis.range, applies(settings));
  }

  /**
   * All that `draw` depends on, so that dragging one card does not redraw the rest.
   * @param {Scene} scene
   */
  function inputs({ settings, range, size, dragging }) {
    const curve = [curveKey(settings, line), line.link(settings), applies(settings)];
    const view = [settings.label, range, size, dragging];
    if (!variance) return [curve, view];
    const atLimits = [settings.lower, settings.upper].map((x) => rateAt(settings, variance, x));
    return [curve, view, atLimits, LINES[variance].link(settings)];
  }

  const plot = new Plot(bench, "", draw, inputs);
  plot.letPointerMarkSize();
  const handles = new LineHandles(plot, name, title, colour);
  const form = formula
    ? html("div", { class: "ipm-form" }, formula)
    : field(bench, /** @type {LinkName} */ (`${name}_link`), "");
  const coefficients = row(
    field(bench, line.intercept, "a", applies),
    field(bench, line.slope, "b", applies),
  );
  return card(title, "", plot.element, form, coefficients);
}

/**
 * An axis that holds the curve and the means of the census, with some room to drag into.
 * @param {Bench} bench @param {string} name @returns {Axis}
 */
function verticalAxis(bench, name) {
  const { settings, range } = bench.scene;
  const link = LINES[name].link(settings);
  if (link === "logit") return { range: [-0.04, 1.04] };
  const isMeanSize = LINE_CARDS[name].variance !== undefined;
  if (isMeanSize) return { range };

  const onCurve = spaced([settings.lower, settings.upper], 4).map((x) => rateAt(settings, name, x));
  const censusMeans = bench.options.dots[name]?.means.map(([, mean]) => mean) ?? [];
  let values = [...onCurve, ...censusMeans].filter(Number.isFinite);
  if (link === "log") values = values.filter((value) => value > 0);
  if (values.length === 0) values = [1];
  const least = Math.min(...values);
  const most = Math.max(...values);

  if (link === "log") {
    // The axis ends at whole powers of ten, with a factor of about two (10^0.3) to spare. It spans
    // nine powers at most.
    const top = 10 ** Math.min(Math.ceil(Math.log10(most) + 0.3), 300);
    const bottom = 10 ** Math.floor(Math.log10(least) - 0.3);
    return { range: [Math.max(bottom, top / 1e9), top], log: true };
  }
  const bottom = least < 0 ? -roundUp(-least) : 0;
  return { range: [bottom, roundUp(1.3 * most)] };
}

/**
 * Draw the census, the curve, and the rate at the highlighted size, `size`.
 * @param {Plot} plot @param {Scene} scene @param {string} name
 */
function drawRegression(plot, { settings, range, size }, name) {
  const { title, colour, variance } = LINE_CARDS[name];
  const { lower, upper } = settings;
  const census = plot.bench.options.dots[name];
  const sizes = spaced([lower, upper]);
  /** @param {number} x */
  const rate = (x) => rateAt(settings, name, x);

  plot.inside.path("ipm-each", dotsPath(plot, census?.each));
  if (variance) {
    /** @param {number} x */
    const halfWidth = (x) => SDS_IN_BAND * Math.sqrt(Math.max(rateAt(settings, variance, x), 0));
    const band = plot.band(
      sizes,
      (x) => rate(x) + halfWidth(x),
      (x) => rate(x) - halfWidth(x),
    );
    const noGrowth = name === "growth" ? plot.curve(range, (x) => x) : "";
    plot.inside.path(`ipm-area ${colour}`, band);
    plot.inside.path("ipm-guide", noGrowth);
    plot.inside.path("ipm-limit", plot.horizontalLine(lower) + plot.horizontalLine(upper));
  }
  plot.inside.path("ipm-means", dotsPath(plot, census?.means));
  plot.inside.path("ipm-marked", plot.verticalLine(size));
  plot.inside.path(`ipm-line ${colour}`, plot.curve(sizes, rate));
  plot.around.text("ipm-label", plot.x.toPixel(size), CAPTION_Y, brief(rate(size)));
  plot.describe(
    `${title}: from ${brief(rate(lower))} at size ${brief(lower)} to ${brief(rate(upper))} ` +
      `at size ${brief(upper)}.`,
  );
}

/**
 * One path for all the dots. Each is a line of no length, with round ends.
 * @param {Plot} plot @param {Dot[]} dots
 */
function dotsPath(plot, dots = []) {
  const { left, bottom } = plot.box;
  let path = "";
  for (const [index, [size, value]] of dots.entries()) {
    // Offspring of unknown parents have no place on the axis. They fill a narrow strip at the left.
    const x = size === null ? left + 4 + ((index + 4) % 9) : plot.x.toPixel(size);
    let y = plot.y.toPixel(value);
    // A 0 would be out of sight on a logarithmic axis, so it sits just above the bottom.
    if (value === 0) y = Math.min(y, bottom - 2);
    path += `M${x.toFixed(1)} ${y.toFixed(1)}h0`;
  }
  return path;
}
