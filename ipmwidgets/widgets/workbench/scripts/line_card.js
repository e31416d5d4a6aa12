// One regression: its curve over the census, a handle that moves it, one that tilts it, and fields.
import { card, html, row } from "./dom.js";
import { field } from "./fields.js";
import { handle } from "./handle.js";
import { Plot, roundUp, spaced } from "./plot.js";
import { LINES, LINKS, rateAt, seen } from "./rates.js";
import { brief, rounded } from "./text.js";

/** @typedef {import("./state.js").Bench} Bench */

/** @type {Record<string, {title: string, form?: string, spread?: string}>} */
export const LINE_CARDS = {
  survival: { title: "Survival", form: "logit = a + b x" },
  flowering: { title: "Flowering", form: "logit = a + b x" },
  growth: { title: "Size next year", form: "mean = a + b x", spread: "growth_variance" },
  growth_variance: { title: "Growth variance" },
  seeds: { title: "Seeds or offspring" },
  recruit_size: { title: "Offspring size", form: "mean = a + b x", spread: "recruit_variance" },
  recruit_variance: { title: "Offspring variance" },
};

/** @param {Bench} bench @param {string} name @returns {import("./plot.js").Axis} */
function verticalAxis(bench, name) {
  const { s, range } = bench.scene;
  const link = LINES[name].link(s);
  if (link === "logit") return { range: [-0.04, 1.04] };
  if (LINE_CARDS[name].spread) return { range };
  const means = bench.options.dots[name]?.means.map(([, y]) => y) ?? [];
  const values = spaced([s.lower, s.upper], 4).map((size) => rateAt(s, name, size));
  const all = [...values, ...means].filter((y) => Number.isFinite(y) && (y > 0 || link !== "log"));
  const [least, most] = all.length ? [Math.min(...all), Math.max(...all)] : [1, 1];
  if (link !== "log") return { range: [least < 0 ? -roundUp(-least) : 0, roundUp(1.3 * most)] };
  const top = 10 ** Math.min(Math.ceil(Math.log10(most) + 0.3), 300);
  return {
    range: [Math.max(10 ** Math.floor(Math.log10(least) - 0.3), top / 1e9), top],
    log: true,
  };
}

/** Two sizes for the handles, where a probability is not too near 0 or 1 to take hold of. */
function restingPlaces(/** @type {Settings} */ s, /** @type {Line} */ line) {
  let [low, high] = [seen(s, s.lower), seen(s, s.upper)];
  if (line.link(s) === "logit" && s[line.slope]) {
    const ends = [-3, 3].map((eta) => (eta - s[line.intercept]) / s[line.slope]);
    const [from, to] = [Math.max(low, Math.min(...ends)), Math.min(high, Math.max(...ends))];
    if (to - from > 0.1 * (high - low)) [low, high] = [from, to];
  }
  return [low + 0.25 * (high - low), low + 0.8 * (high - low)];
}

/** @param {Bench} bench @param {string} name */
export function lineCard(bench, name) {
  const [{ title, form, spread }, line] = [LINE_CARDS[name], LINES[name]];
  const hue = /^(survival|growth)/.test(name) ? "ipm-p" : "ipm-f";
  const applies = (/** @type {Settings} */ s) => name !== "flowering" || s.flowering;
  let axis = verticalAxis(bench, name);
  let [places, placedFor] = [[0, 1], ""];
  const shape = (/** @type {Settings} */ s) =>
    String([s[line.intercept], s[line.slope], s.lower, s.upper, s.floor, s.ceiling]);

  /** A value on the link's scale, kept clear of the ends, where that is infinite. */
  function linked(/** @type {number} */ y) {
    const link = line.link(bench.s);
    const least = { logit: 0.003, factor: axis.range[1] / 1000, sqrt: 0 }[link] ?? -Infinity;
    return LINKS[link][0](Math.min(Math.max(y, least), link === "logit" ? 0.997 : Infinity));
  }

  /** The height of the line at a size, on the link's scale. @param {number} x */
  function height(x) {
    const { s } = bench;
    const level = line.link(s) === "factor" ? linked(s[line.intercept]) : s[line.intercept];
    return level + s[line.slope] * x;
  }

  /** Put the line through a height at one handle. The second turns it about the first. */
  function through(/** @type {number} */ which, /** @type {number} */ eta) {
    const [x0, x1] = places;
    const pivot = which ? height(x0) : eta;
    const slope = which ? rounded((eta - pivot) / (x1 - x0), 4) : bench.s[line.slope];
    const level = pivot - slope * x0;
    const intercept = rounded(line.link(bench.s) === "factor" ? Math.exp(level) : level, 4);
    if (!Number.isFinite(intercept + slope)) return;
    const changes = { [line.intercept]: intercept, [line.slope]: slope };
    placedFor = shape({ ...bench.s, ...changes });
    bench.change(changes);
  }

  /** @param {Scene} scene */
  function draw(scene) {
    const { s, range, size, dragging } = scene;
    if (!dragging) axis = verticalAxis(bench, name);
    if (shape(s) !== placedFor) [places, placedFor] = [restingPlaces(s, line), shape(s)];
    const at = (/** @type {number} */ x) => rateAt(s, name, x);
    plot.frame({ range, label: name.startsWith("recruit") ? "parent's size" : s.label }, axis);
    const xs = spaced([s.lower, s.upper]);
    plot.inside.path("ipm-each", dots(plot, bench.options.dots[name]?.each));
    if (spread) {
      const half = (/** @type {number} */ x) => 1.96 * Math.sqrt(Math.max(rateAt(s, spread, x), 0));
      const band = plot.band(
        xs,
        (x) => at(x) + half(x),
        (x) => at(x) - half(x),
      );
      plot.inside.path(`ipm-area ${hue}`, band);
      plot.inside.path("ipm-guide", name === "growth" ? plot.curve(range, (x) => x) : "");
      plot.inside.path("ipm-limit", plot.level(s.lower) + plot.level(s.upper));
    }
    plot.inside.path("ipm-means", dots(plot, bench.options.dots[name]?.means));
    plot.inside.path("ipm-marked", plot.upright(size));
    plot.inside.path(`ipm-line ${hue}`, plot.curve(xs, at));
    for (const [i, place] of handles.entries()) {
      place(applies(s) ? [places[i], at(places[i]), at(places[i])] : null);
    }
    plot.around.text("ipm-label", plot.x.to(size), 10, brief(at(size)));
    plot.describe(
      `${title}: from ${brief(at(s.lower))} at size ${brief(s.lower)} to ${brief(at(s.upper))} ` +
        `at size ${brief(s.upper)}.`,
    );
  }
  const plot = new Plot(bench, "", draw, ({ s, range, size, dragging }) => [
    [shape(s), line.link(s), applies(s), s.label, range, size, dragging],
    spread && [s.lower, s.upper].map((x) => rateAt(s, spread, x)),
    spread && LINES[spread].link(s),
  ]).showsSize();

  const handles = ["move", "tilt"].map((verb, i) =>
    handle(
      plot,
      `${title}: ${verb} the line`,
      `${hue} ipm-${verb}`,
      (x, y) => {
        const { s } = bench;
        const [low, high] = [seen(s, s.lower), seen(s, s.upper)];
        const gap = (high - low) / 12;
        if (i) places[1] = Math.min(Math.max(x, places[0] + gap), high);
        else {
          // The second handle goes along with the first.
          const moved = Math.min(Math.max(x, low), high - gap);
          places = [moved, Math.min(Math.max(places[1] + moved - places[0], moved + gap), high)];
        }
        through(i, linked(y));
      },
      (steps, sideways) => {
        // A rising curve moves to the right by coming down.
        const way = sideways && !i && bench.s[line.slope] > 0 ? -1 : 1;
        const span =
          line.link(bench.s) === "logit" ? 5 : linked(axis.range[1]) - linked(axis.range[0]);
        through(i, height(places[i]) + (way * steps * span) / 100);
      },
    ),
  );
  const formula = form
    ? html("div", { class: "ipm-form" }, form)
    : field(bench, /** @type {LinkName} */ (`${name}_link`), "");
  const fields = [
    field(bench, line.intercept, "a", applies),
    field(bench, line.slope, "b", applies),
  ];
  return card(title, "", plot.element, formula, row(...fields));
}

/** Those with no size of their own line up at the left, and a 0 on a log axis at the bottom. */
function dots(/** @type {Plot} */ plot, /** @type {Dot[]} */ points = []) {
  const { left, bottom } = plot.box;
  const place = (/** @type {Dot} */ [x, y], /** @type {number} */ i) => {
    const across = x === null ? left + 4 + ((i + 4) % 9) : plot.x.to(x);
    return `M${across.toFixed(1)} ${(y ? plot.y.to(y) : Math.min(plot.y.to(0), bottom - 2)).toFixed(1)}h0`;
  };
  return points.map(place).join("");
}
