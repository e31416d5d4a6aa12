// One plant's fate: a column of the kernel, with the tails that fall off the mesh.
import { card, html, write } from "./dom.js";
import { field } from "./fields.js";
import { limitHandles } from "./handle.js";
import { binWidth } from "./mesh.js";
import { Plot, roundUp, spaced } from "./plot.js";
import { fates } from "./rates.js";
import { brief, percent } from "./text.js";

/** @typedef {ReturnType<typeof fates>} Fates */

/** @param {import("./state.js").Bench} bench */
export function fateCard(bench) {
  const words = html("div", { class: "ipm-sentence" });
  const plot = new Plot(bench, "ipm-fate", ({ s, result, range, size }) => {
    const [itself, ...offspring] = result ? fates(s, size, result.establishment) : [];
    const groups = itself ? [[itself], offspring] : [];
    const steps = s.shoots ? [s.shoot_smallest, s.shoot_largest] : [];
    const sharp = steps.flatMap((y) => [y - 1e-9, y + 1e-9]);
    const peaks = groups.flat().map(({ distribution }) => distribution.mean);
    const ys = [...spaced(range, 110), s.lower, s.upper, ...sharp, ...peaks].sort((a, b) => a - b);
    const heights = groups.map(
      (group) => (/** @type {number} */ y) =>
        group.reduce((all, { rate, distribution }) => all + rate * distribution.pdf(y), 0),
    );
    const tops = heights.map((height) => Math.max(...ys.map(height)));
    const top = Math.max(...tops, 0);
    plot.frame(
      { range, label: `${s.label}, next year` },
      { range: [0, roundUp(1.15 * top)], label: "plants per unit" },
    );
    /** @type {string[][]} */
    const key = [];
    heights.forEach((height, k) => {
      // A curve too low to see is drawn larger, by a factor that its label gives.
      const zoom = tops[k] > top / 1e6 ? 10 ** Math.floor(Math.log10(top / tops[k])) : 1;
      const drawn = (/** @type {number} */ y) => zoom * height(y);
      const hue = k ? "ipm-f" : "ipm-p";
      const inside = ys.filter((y) => s.lower <= y && y <= s.upper);
      const tails = [ys.filter((y) => y <= s.lower), ys.filter((y) => y >= s.upper)];
      plot.inside.path(`ipm-area ${hue}`, plot.band(inside, drawn));
      plot.inside.path(
        s.eviction === "ignore" ? "ipm-area ipm-lost ipm-solid" : "ipm-area",
        tails.map((tail) => plot.band(tail, drawn)).join(""),
      );
      plot.inside.path(`ipm-line ${hue}`, plot.curve(ys, drawn));
      const name = (k ? "its offspring" : "itself") + (zoom > 1 ? `, × ${brief(zoom)}` : "");
      key.push([hue, `● ${name}`]);
    });
    let across = plot.box.left;
    for (const [hue, name] of key) {
      plot.around.text(`ipm-label ipm-start ${hue}`, across, 10, name);
      across += 7 * name.length + 8;
    }
    plot.inside.path("ipm-limit", plot.upright(s.lower) + plot.upright(s.upper));
    plot.inside.path("ipm-marked", plot.upright(size));
    placeLimits(s, plot.y.from(plot.box.top + 12));
    const bin = Math.min(Math.floor((size - s.lower) / binWidth(s)), s.n - 1);
    const outside = bench.pointed === null && size !== s.marked;
    const aside = outside ? "The marked size is outside the limits. " : "";
    write(words, result ? aside + inWords(s, size, itself, offspring, result.v[bin]) : "");
    plot.describe(`The sizes that a plant of size ${brief(size)} leaves next year.`);
  }).showsSize();
  const placeLimits = limitHandles(plot, "x");
  const made = card("One plant's fate", "ipm-wide ipm-fate-card", plot.element, words);
  made.firstElementChild?.append(field(bench, "marked", "marked size"));
  return made;
}

/** @param {Settings} s @param {number} size @param {Fates[0]} itself @param {Fates} offspring @param {number} value */
function inWords(s, size, itself, offspring, value) {
  const { cdf, sf, mean, sd } = itself.distribution;
  const [born, past] = [
    offspring.reduce((all, { rate }) => all + rate, 0),
    cdf(s.lower) + sf(s.upper),
  ];
  const fate = s.eviction === "ignore" ? "are evicted" : "would pass a limit";
  return (
    `A plant of size ${brief(size)} is alive next year with chance ${brief(itself.rate, 2)}, at ` +
    `size ${brief(mean)} ± ${brief(sd, 2)}. It leaves ${brief(born)} offspring, and its ` +
    `reproductive value is ${brief(value, 2)}.` +
    (past >= 0.001 ? ` Of such survivors, ${percent(past)} ${fate}.` : "")
  );
}
