// The card for a population that the reader starts, and then steps or plays through the kernel.
//
// The founders are the plants of year 0, and the settings whose names begin with start_ describe
// them. `scene.years` is the projection from year 0 to the year after the one shown. It is shorter
// if the numbers overflow, and empty if there is no model.
//
// `bench` is the state that all cards share, and a `scene` is what it gives them to draw. `SPEC` is
// the content of settings.json. All three are described in types.d.ts.
import { roundUp } from "./axes.js";
import { binWidth } from "./bins.js";
import { button, card, html, row, setText } from "./dom.js";
import { field } from "./fields.js";
import { sizeHandle } from "./handle.js";
import { sum } from "./matrices.js";
import { brief, percent } from "./numbers.js";
import { Plot } from "./plot.js";

const LAST_YEAR = SPEC.fields.year.most ?? Infinity;
// The milliseconds for which Play shows a year. It starts slowly, while the structure is changing
// most, and then speeds up. A reader who has asked the browser for less motion gets a steady pace.
const FIRST_PAUSE = 600;
const PAUSE_SAVED_EACH_YEAR = 35;
const SHORTEST_PAUSE = 60;
const CALM_PAUSE = 1000;
// A total below this is near underflow, so the logarithmic axis treats it as 0.
const LEAST_TOTAL_DRAWN = 1e-300;

/** @param {Bench} bench */
export function populationCard(bench) {
  const words = html("div", { class: "ipm-sentence" });
  bench.onPaint((scene) => setText(words, yearInWords(scene)));
  const founders = row(
    field(bench, "start_total"),
    field(bench, "start_mean", "mean size"),
    field(bench, "start_sd", "SD of size"),
    field(bench, "year"),
  );
  const plots = html("div", { class: "ipm-pair" }, structurePlot(bench), totalsPlot(bench));
  return card("A population", "ipm-wide ipm-stacked", playButtons(bench), plots, words, founders);
}

/** The buttons that move through the years. @param {Bench} bench */
function playButtons(bench) {
  /** The timer for the next year, which is 0 while paused. */
  let timer = 0;

  function hasNextYear() {
    const { year } = bench.settings;
    return year < LAST_YEAR && year + 1 < bench.scene.years.length;
  }
  function advance() {
    // The view "flow" makes the kernel's picture show the plants that pass through it that year.
    if (hasNextYear()) bench.change({ year: bench.settings.year + 1, view: "flow" });
  }
  function pause() {
    clearTimeout(timer);
    timer = 0;
    setText(playButton, "Play");
  }
  function play() {
    // The button is disconnected when a notebook clears the cell's output.
    if (!hasNextYear() || !playButton.isConnected) {
      pause();
      return;
    }
    advance();
    setText(playButton, "Pause");
    timer = setTimeout(play, pauseAfter(bench.settings.year));
  }

  const playButton = button("Play", () => (timer ? pause() : play()));
  const stepButton = button("Step", () => {
    pause();
    advance();
  });
  const backButton = button("Back to year 0", () => {
    pause();
    bench.change({ year: 0 });
  });
  return row(stepButton, playButton, backButton);
}

/** The milliseconds for which Play shows a year. @param {number} year */
function pauseAfter(year) {
  if (matchMedia("(prefers-reduced-motion: reduce)").matches) return CALM_PAUSE;
  return Math.max(SHORTEST_PAUSE, FIRST_PAUSE - PAUSE_SAVED_EACH_YEAR * year);
}

/** This year's distribution of sizes, beside the stable distribution. @param {Bench} bench */
function structurePlot(bench) {
  let axisTop = 1;

  /** @param {Scene} scene */
  function draw({ settings, result, years, range, size, dragging }) {
    const { year, start_mean } = settings;
    const now = years[year];
    const width = binWidth(settings);
    // This turns the count in a bin into a share of the population per unit of size.
    const toDensity = now?.total ? 1 / (now.total * width) : 0;
    if (now && result && !dragging) {
      const peak = Math.max(...now.counts) * toDensity;
      const stablePeak = Math.max(...result.w) / width;
      axisTop = roundUp(1.1 * Math.max(peak, stablePeak));
    }
    plot.frame({ range, label: settings.label }, { range: [0, axisTop], label: "share per unit" });
    placeFounders(year === 0 ? { x: start_mean, y: 0, value: start_mean } : null);
    plot.describe(`The sizes of the population in year ${year}, beside the stable distribution.`);
    if (!now || !result) return;

    /** The outline of some counts, which comes down to 0 at each limit. @param {Vector} counts */
    const outline = (counts) => {
      const sizes = [settings.lower, ...result.sizes, settings.upper];
      const heights = [0, ...counts, 0];
      return `${plot.curve(sizes, (_, index) => heights[index] * toDensity)}Z`;
    };
    // The survivors are drawn over the whole population, so the part left showing is the offspring.
    plot.inside.path("ipm-profile ipm-f", outline(now.counts));
    plot.inside.path("ipm-profile ipm-p ipm-solid", outline(now.survivors));
    const stable = plot.curve(result.sizes, (_, bin) => result.w[bin] / width);
    plot.inside.path("ipm-reference", stable);
    plot.inside.path("ipm-marked", plot.verticalLine(size));
    drawStructureKey(plot, year);
  }

  const plot = new Plot(bench, "", draw);
  plot.letPointerMarkSize();
  const placeFounders = sizeHandle(plot, "start_mean", "x", "ipm-p");
  return plot.element;
}

/** @param {Plot} plot @param {number} year */
function drawStructureKey(plot, year) {
  const entries = [{ colour: "", text: "stable, w" }];
  if (year === 0) entries.push({ colour: "ipm-p", text: "founders" });
  else entries.push({ colour: "ipm-p", text: "survivors" }, { colour: "ipm-f", text: "offspring" });
  for (const [line, { colour, text }] of entries.entries()) {
    plot.around.text(`ipm-label ipm-end ${colour}`, plot.box.right, 16 + 13 * line, text);
  }
}

/**
 * The number of plants in each year so far, and the equilibrium if there is one.
 * @param {Bench} bench
 */
function totalsPlot(bench) {
  /** @param {Scene} scene */
  function draw({ settings, result, years }) {
    const totals = years.slice(0, settings.year + 1).map(({ total }) => total);
    // `result.total` is the number of plants at equilibrium.
    const equilibrium = settings.density_dependent && result?.total ? result.total : 0;
    plot.frame(
      { range: [0, roundUp(Math.max(settings.year, 10))], label: "year" },
      {
        range: powersAround([settings.start_total, ...totals, equilibrium]),
        log: true,
        label: "plants",
      },
    );
    const line = plot.curve([...totals.keys()], (year) => totals[year]);
    plot.inside.path("ipm-reference", equilibrium ? plot.horizontalLine(equilibrium) : "");
    plot.inside.path("ipm-line", line);
    // A dot marks the present year. An SVG path is written "M x,y L x,y L x,y", so the text after its
    // last letter is its last point, and a line of length 0 ("h0") from there is drawn as a dot.
    const lastPoint = line.split(/[ML]/).pop();
    plot.around.path("ipm-means", lastPoint ? `M${lastPoint}h0` : "");
    if (equilibrium) {
      const y = plot.y.toPixel(equilibrium) - 4;
      plot.around.text("ipm-label ipm-end", plot.box.right, y, "equilibrium");
    }
    plot.describe(
      `The number of plants in each year up to ${settings.year}, on a logarithmic axis.`,
    );
  }
  const plot = new Plot(bench, "", draw);
  return plot.element;
}

/**
 * Powers of ten just below and above all the totals that are not 0.
 * @param {number[]} totals @returns {Span}
 */
function powersAround(totals) {
  const logs = totals.filter((total) => total > LEAST_TOTAL_DRAWN).map(Math.log10);
  const lowest = Math.floor(Math.min(...logs) - 0.1);
  const highest = Math.ceil(Math.max(...logs) + 0.1);
  return [10 ** lowest, 10 ** highest];
}

/** The sentences under the plots. @param {Scene} scene */
function yearInWords({ settings, result, years, problem }) {
  const { year } = settings;
  const now = years[year];
  if (!result) return "";
  if (!now) return problem || `By year ${years.length} there are too many plants to count.`;
  if (now.total === 0) return `Year ${year}: nobody is left.`;

  let words = `Year ${year}: ${brief(now.total, 4)} plants`;
  if (year > 0) words += `, ${brief(now.total / years[year - 1].total, 4)} times the year before`;
  words += ".";
  if (result.growthRate > 0) {
    // Keyfitz's Δ: half the sum of the absolute differences between the two distributions.
    const differences = now.counts.map((count, bin) => Math.abs(count / now.total - result.w[bin]));
    words += ` Their sizes differ from w by ${percent(sum(differences) / 2)}.`;
  }
  if (year === LAST_YEAR) words += " The workbench follows them no further.";
  return words;
}
