// The kernel's picture, with w and v along its edges, or this year's population and the next.
import { html, write } from "./dom.js";
import { limitHandles } from "./handle.js";
import { binWidth } from "./mesh.js";
import { Plot, polyline } from "./plot.js";
import { paintSurface, UNITS } from "./surface.js";
import { brief } from "./text.js";

/** @typedef {import("./state.js").Bench} Bench */
/** @typedef {import("./analysis.js").Result} Result */

/** @param {Bench} bench */
export function kernelView(bench) {
  const canvas = html("canvas");
  const pane = html("div", { class: "ipm-surface" }, canvas);
  const [least, top, unit] = [html("span"), html("span"), html("span")];
  const ramp = html("span", { class: "ipm-ramp" });
  /** @type {unknown[]} */
  let painted = [];

  const plot = new Plot(bench, "ipm-kernel", (scene) => {
    const { s, result, range, size } = scene;
    const edge = Math.round(Math.min(plot.height / 7, 46));
    plot.frame(
      { range, label: `${s.label}, now` },
      { range, label: "size next year" },
      { top: edge, right: edge },
    );
    plot.inside.path(
      "ipm-guide",
      plot.curve(range, (x) => x),
    );
    plot.inside.path("ipm-limit", plot.level(s.lower) + plot.level(s.upper));
    placeLimits(s, range[0] + 0.045 * (range[1] - range[0]));
    pane.hidden = !result;
    key.style.visibility = result ? "" : "hidden";
    if (!result) return plot.describe("There is no kernel at these settings.");

    const extra = Math.ceil(0.2 * s.n);
    const wanted = [result, s.view, s.view === "flow" && scene.years];
    if (wanted.some((each, i) => each !== painted[i])) {
      painted = wanted;
      const colours = paintSurface(canvas, scene, result, extra);
      write(least, brief(colours.least, 1));
      write(top, brief(colours.top, 2));
      write(unit, UNITS[s.view] + (colours.log ? " (log)" : ""));
      ramp.dataset.view = s.view;
    }
    const { box, x, y } = plot;
    const [from, to] = [s.upper, s.lower].map((end, i) =>
      y.to(end + (1 - 2 * i) * extra * binWidth(s)),
    );
    position(pane, box.left, box.top, box.right, box.bottom);
    position(
      canvas,
      x.to(s.lower) - box.left,
      from - box.top,
      x.to(s.upper) - box.left,
      to - box.top,
    );
    plot.around.path("ipm-marked", `M${x.to(size).toFixed(1)} 2V${box.bottom}`);
    drawEdges(plot, scene, result, edge);
    const where = s.view === "sensitivity" ? [] : labelTransitions(plot, s, result);
    const name = SPEC.fields.view.choices?.[s.view];
    plot.describe(`The surface of ${name}, from size now to size next year. ${where.join(" ")}`);
  }).showsSize();
  const placeLimits = limitHandles(plot, "y");
  plot.element.prepend(pane);
  const key = html("div", { class: "ipm-key" }, least, ramp, top, unit);
  return [...(bench.shows("views") ? [viewButtons(bench)] : []), plot.element, key];
}

/** @param {HTMLElement} element @param {number[]} edges Left, top, right and bottom */
function position(element, ...[left, top, right, bottom]) {
  const place = `left:${left}px;top:${top}px;width:${right - left}px;height:${bottom - top}px`;
  if (element.dataset.place !== place) element.style.cssText = element.dataset.place = place;
}

/** @param {Bench} bench */
function viewButtons(bench) {
  const buttons = Object.entries(SPEC.fields.view.choices ?? {}).map(([view, text]) => {
    const made = html("button", { type: "button" }, text);
    made.addEventListener("click", () => bench.change({ view }));
    bench.painters.push(({ s }) => Object.assign(made, { ariaPressed: String(s.view === view) }));
    return made;
  });
  return html("div", { class: "ipm-views", role: "group", "aria-label": "Surface" }, ...buttons);
}

/** @param {Plot} plot @param {Scene} scene @param {Result} r @param {number} edge */
function drawEdges(plot, { s, years }, r, edge) {
  const { box } = plot;
  /** @param {string} hue @param {Vector} values @param {number} most @param {boolean} above */
  function profile(hue, values, most, above) {
    /** @param {number} size @param {number} value */
    const point = (size, value) => {
      const length = 2 + ((edge - 8) * value) / (most || 1);
      return above ? [plot.x.to(size), box.top - length] : [box.right + length, plot.y.to(size)];
    };
    const outline = Array.from(values, (value, i) => point(r.sizes[i], value));
    const ends = [point(r.sizes[0], 0), point(r.sizes[s.n - 1], 0)];
    plot.around.path(`ipm-profile ${hue}`, `${polyline([ends[0], ...outline, ends[1]])}Z`);
  }
  let names = plot.height < 250 ? ["w", "v"] : ["w, stable distribution", "v, reproductive value"];
  if (s.view === "flow") {
    const [now, next] = [years[s.year], years[s.year + 1]];
    names = [`year ${s.year}`, `year ${s.year + 1}`];
    if (!next) return;
    profile("", now.counts, Math.max(...now.counts), true);
    profile("ipm-f", next.counts, Math.max(...next.counts), false);
    profile("ipm-p ipm-solid", next.survivors, Math.max(...next.counts), false);
  } else {
    profile("", r.w, Math.max(...r.w), true);
    profile("", r.v, Math.max(...r.v), false);
  }
  const turned = Number(names[1] !== "v");
  plot.around.text("ipm-label ipm-end", box.right, 12, names[0]);
  plot.around.text(
    "ipm-label ipm-end",
    plot.width - 11,
    box.bottom + 24 * turned,
    names[1],
    90 * turned,
  );
}

/** Name each transition beside its ridge. Returns the same in words. */
function labelTransitions(
  /** @type {Plot} */ plot,
  /** @type {Settings} */ s,
  /** @type {Result} */ r,
) {
  const { box } = plot;
  /** @type {number[][]} */
  const taken = [];
  return r.transitions.flatMap(({ name, rates, columns }) => {
    const survives = name === "survivors";
    const most = Math.max(...rates);
    if (!most || s.view === (survives ? "F" : "P")) return [];
    const seen = [...rates.keys()].filter((j) => rates[j] > most / (survives ? 3 : 30));
    const j = seen[Math.floor(seen.length * (survives ? 0.4 : 0.6))];
    const { mean, sd } = columns[j].distribution;
    const x = Math.min(Math.max(plot.x.to(r.sizes[j]), box.left + 50), box.right - 34);
    let y = plot.y.to(mean + (survives ? 2 * sd : 0)) + (name === "recruits" ? 4 : -5);
    y = Math.min(Math.max(y, box.top + 12), box.bottom - 5);
    for (const other of taken) {
      if (Math.abs(other[0] - x) < 66 && Math.abs(other[1] - y) < 13) y = other[1] - 13;
    }
    taken.push([x, y]);
    const word = name !== "recruits" ? name : s.shoots ? "other offspring" : "offspring";
    plot.around.text(`ipm-label ${survives ? "ipm-p" : "ipm-f"}`, x, y, word);
    return [`From size ${brief(r.sizes[j], 2)}, ${word} are near ${brief(mean, 2)}.`];
  });
}
