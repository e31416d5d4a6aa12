// The card for establishment: a seed's chance against the number of seeds, on logarithmic axes.
// Without density dependence the chance is a constant. With it, the chance is seeds^(−crowding).
// The card's one handle, a point that the reader drags, sets that constant or the power `crowding`.
import { spaced } from "./axes.js";
import { card, html, row, setText } from "./dom.js";
import { field } from "./fields.js";
import { handle } from "./handle.js";
import { brief, clip, rounded } from "./numbers.js";
import { CAPTION_Y, Plot } from "./plot.js";
import { establishmentAmong } from "./rates.js";

// The horizontal axis runs from one seed to a million, and the handle stands halfway along it.
/** @type {Axis} */
const SEEDS_AXIS = { range: [1, 1e6], log: true, label: "seeds in the population" };
const SEEDS_DRAWN = spaced([0, 6], 6).map((power) => 10 ** power);
const SEEDS_AT_HANDLE = 1000;
// One press of an arrow key multiplies the chance by this.
const CHANCE_PER_STEP = 1.05;

/** @param {Bench} bench */
export function establishmentCard(bench) {
  const formula = html("div", { class: "ipm-form" });
  let axisChances = chanceRange(1);

  /** The chance at the handle, or the foot of the axis if that is higher. */
  function handleHeight() {
    const [lowest] = axisChances;
    return Math.max(establishmentAmong(bench.settings, SEEDS_AT_HANDLE), lowest);
  }

  /** @param {Scene} scene */
  function draw({ settings, result, dragging }) {
    /** @param {number} seeds */
    const chanceAmong = (seeds) => establishmentAmong(settings, seeds);
    const chance = chanceAmong(SEEDS_AT_HANDLE);
    // The axis holds still during a drag.
    if (!dragging) axisChances = chanceRange(chance);
    plot.frame(SEEDS_AXIS, { range: axisChances, log: true });
    // `allSeeds` is the number of seeds at equilibrium, and is 0 or NaN if there is none.
    plot.inside.path("ipm-marked", result?.allSeeds ? plot.verticalLine(result.allSeeds) : "");
    plot.inside.path("ipm-line ipm-f", plot.curve(SEEDS_DRAWN, chanceAmong));
    placeHandle({ x: SEEDS_AT_HANDLE, y: handleHeight(), value: chance });
    if (result) {
      // The chance is written above the equilibrium, or above the handle if there is none.
      const x = plot.x.toPixel(result.allSeeds || SEEDS_AT_HANDLE);
      plot.around.text("ipm-label", x, CAPTION_Y, brief(result.establishment));
    }
    setText(formula, settings.density_dependent ? "seeds to the power −c" : "a constant, p");
    plot.describe(
      `Establishment: ${brief(chanceAmong(1))} for one seed, ` +
        `${brief(chanceAmong(1e6))} among a million.`,
    );
  }

  const plot = new Plot(bench, "", draw);
  const placeHandle = handle(plot, {
    label: "Establishment: move the line",
    classes: "ipm-f ipm-along-y",
    onDrag: (_, chance) => setChance(bench, chance),
    onKey: (steps) => setChance(bench, handleHeight() * CHANCE_PER_STEP ** steps),
  });
  const fields = row(
    field(bench, "establishment", "p", (settings) => !settings.density_dependent),
    field(bench, "crowding", "c", (settings) => settings.density_dependent),
  );
  return card("Establishment", "", plot.element, formula, fields);
}

/** The range of the vertical axis: 0.001 to 2, or wider to hold this chance. @returns {Span} */
function chanceRange(/** @type {number} */ chance) {
  const power = chance > 0 ? Math.log10(chance) : 0;
  const lowest = 10 ** Math.min(-3, Math.floor(power - 0.5));
  const highest = 2 * 10 ** Math.max(0, power);
  return [lowest, highest];
}

/**
 * Change the settings so that the line has this chance at the handle.
 * @param {Bench} bench @param {number} chance
 */
function setChance(bench, chance) {
  if (!bench.settings.density_dependent) {
    bench.change({ establishment: rounded(chance) });
    return;
  }
  // This solves chance = seeds^(−crowding).
  const crowding = rounded(-Math.log10(chance) / Math.log10(SEEDS_AT_HANDLE));
  const { least = 0, most = Infinity } = SPEC.fields.crowding;
  bench.change({ crowding: clip(crowding, least, most) });
}
