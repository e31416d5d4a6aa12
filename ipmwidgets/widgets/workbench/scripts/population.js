// A population that the reader starts, and steps or plays through the kernel.
import { button, card, html, row, write } from "./dom.js";
import { field } from "./fields.js";
import { sizeHandle } from "./handle.js";
import { binWidth } from "./mesh.js";
import { sum } from "./perron.js";
import { Plot, roundUp } from "./plot.js";
import { brief, percent } from "./text.js";

/** @typedef {import("./state.js").Bench} Bench */

/** @param {Bench} bench */
export function populationCard(bench) {
  const words = html("div", { class: "ipm-sentence" });
  bench.painters.push((scene) => write(words, yearInWords(scene)));
  const founders = row(
    field(bench, "start_total"),
    field(bench, "start_mean", "mean size"),
    field(bench, "start_sd", "SD of size"),
    field(bench, "year"),
  );
  const plots = html("div", { class: "ipm-pair" }, structurePlot(bench), totalsPlot(bench));
  return card("A population", "ipm-wide ipm-stacked", player(bench), plots, words, founders);
}

/** @param {Bench} bench */
function player(bench) {
  let timer = 0;
  const going = () => bench.scene.years[bench.s.year + 1] && bench.s.year < 200;
  const step = () => going() && bench.change({ year: bench.s.year + 1, view: "flow" });
  function pause() {
    clearTimeout(timer);
    timer = 0;
    write(play, "Play");
  }
  function run() {
    if (!going() || !play.isConnected) return pause();
    step();
    write(play, "Pause");
    const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;
    timer = setTimeout(run, calm ? 1000 : Math.max(60, 600 - 35 * bench.s.year));
  }
  const play = button("Play", () => (timer ? pause() : run()));
  const next = button("Step", () => {
    pause();
    step();
  });
  const back = button("Back to year 0", () => {
    pause();
    bench.change({ year: 0 });
  });
  return row(next, play, back);
}

/** @param {Bench} bench */
function structurePlot(bench) {
  let top = 1;
  const plot = new Plot(bench, "", ({ s, result, years, range, size, dragging }) => {
    const [now, h] = [years[s.year], binWidth(s)];
    const perUnit = now?.total ? 1 / (now.total * h) : 0;
    if (now && result && !dragging) {
      top = roundUp(1.1 * Math.max(Math.max(...now.counts) * perUnit, Math.max(...result.w) / h));
    }
    plot.frame({ range, label: s.label }, { range: [0, top], label: "share per unit" });
    place(s.year ? null : [s.start_mean, 0, s.start_mean]);
    plot.describe(`The sizes of the population in year ${s.year}, beside the stable distribution.`);
    if (!now || !result) return;
    const xs = [s.lower, ...result.sizes, s.upper];
    /** @param {Vector} counts */
    const area = (counts) => `${plot.curve(xs, (_, i) => (counts[i - 1] ?? 0) * perUnit)}Z`;
    plot.inside.path("ipm-profile ipm-f", area(now.counts));
    plot.inside.path("ipm-profile ipm-p ipm-solid", area(now.survivors));
    plot.inside.path(
      "ipm-reference",
      plot.curve(result.sizes, (_, i) => result.w[i] / h),
    );
    plot.inside.path("ipm-marked", plot.upright(size));
    const names = [
      ["", "stable, w"],
      ["ipm-p", s.year ? "survivors" : "founders"],
    ];
    [...names, ...(s.year ? [["ipm-f", "offspring"]] : [])].forEach(([hue, name], k) => {
      plot.around.text(`ipm-label ipm-end ${hue}`, plot.box.right, 16 + 13 * k, name);
    });
  }).showsSize();
  const place = sizeHandle(plot, "start_mean", "x", "ipm-p");
  return plot.element;
}

/** @param {Bench} bench */
function totalsPlot(bench) {
  const plot = new Plot(bench, "", ({ s, result, years }) => {
    const totals = years.slice(0, s.year + 1).map(({ total }) => total);
    const level = s.density_dependent && result?.total ? [result.total] : [];
    const powers = [s.start_total, ...totals, ...level].filter((n) => n > 1e-300).map(Math.log10);
    const [low, high] = [
      Math.floor(Math.min(...powers) - 0.1),
      Math.ceil(Math.max(...powers) + 0.1),
    ];
    plot.frame(
      { range: [0, roundUp(Math.max(s.year, 10))], label: "year" },
      { range: [10 ** low, 10 ** high], log: true, label: "plants" },
    );
    const line = plot.curve([...totals.keys()], (year) => totals[year]);
    plot.inside.path("ipm-reference", level.map((total) => plot.level(total)).join(""));
    plot.inside.path("ipm-line", line);
    plot.around.path("ipm-means", line && `M${line.split(/[ML]/).pop()}h0`);
    for (const total of level) {
      plot.around.text("ipm-label ipm-end", plot.box.right, plot.y.to(total) - 4, "equilibrium");
    }
    plot.describe(`The number of plants in each year up to ${s.year}, on a logarithmic axis.`);
  });
  return plot.element;
}

/** @param {Scene} scene */
function yearInWords({ s, result, years, problem }) {
  const [before, now] = [years[s.year - 1], years[s.year]];
  if (!result) return "";
  if (!now) return problem || `By year ${years.length} there are too many plants to count.`;
  if (!now.total) return `Year ${s.year}: nobody is left.`;
  const apart = sum(now.counts.map((count, i) => Math.abs(count / now.total - result.w[i]))) / 2;
  const growth = before ? `, ${brief(now.total / before.total, 4)} times the year before` : "";
  const shape = result.growthRate ? ` Their sizes differ from w by ${percent(apart)}.` : "";
  const end = s.year === 200 ? " The workbench follows them no further." : "";
  return `Year ${s.year}: ${brief(now.total, 4)} plants${growth}.${shape}${end}`;
}
