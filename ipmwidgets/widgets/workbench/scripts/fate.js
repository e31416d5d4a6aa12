// The card for one plant's fate: a column of the kernel, with the tails that fall off the mesh.
//
// A Fate is what the plant leaves next year by one transition: a number of plants, and the
// distribution of their sizes. The plant has the size `scene.size`, which is the size under the
// pointer, or else the size that the reader has marked. A density here is plants per unit of size.
import { roundUp, spaced } from "./axes.js";
import { binWidth } from "./bins.js";
import { card, html, setText } from "./dom.js";
import { field } from "./fields.js";
import { limitHandles } from "./handle.js";
import { LEAST_LOSS_MENTIONED } from "./notes.js";
import { brief, percent } from "./numbers.js";
import { CAPTION_Y, Plot } from "./plot.js";
import { fates } from "./rates.js";

// Two curves are drawn, for the plant itself and for its offspring. If one is lower than the other
// by more than this factor, it is as good as 0, and is not magnified.
const MOST_MAGNIFICATION = 1e6;
// The shoots' density is drawn this far on each side of its two edges, so that they come out
// upright.
const BESIDE_EDGE = 1e-9;

/**
 * The plants that one plant leaves next year, either as itself or as its offspring.
 * @typedef {object} FateCurve
 * @property {string} name
 * @property {string} colour A class from workbench.css
 * @property {(y: number) => number} density Plants per unit of next size
 * @property {number} peak The greatest density
 */

/** @param {Bench} bench */
export function fateCard(bench) {
  const words = html("div", { class: "ipm-sentence" });

  /** @param {Scene} scene */
  function draw(scene) {
    const { settings, result, size } = scene;
    const plantFates = result ? fates(settings, size, result.establishment) : [];
    drawFates(plot, scene, plantFates);
    plot.inside.path(
      "ipm-limit",
      plot.verticalLine(settings.lower) + plot.verticalLine(settings.upper),
    );
    plot.inside.path("ipm-marked", plot.verticalLine(size));
    // The handles that drag the two limits stand 12 pixels below the top of the axes.
    placeLimits(settings, plot.y.toValue(plot.box.top + 12));
    plot.describe(`The sizes that a plant of size ${brief(size)} leaves next year.`);

    // The scene has the middle of the mesh in place of a marked size that is outside the limits.
    const markedIsOutside = bench.pointed === null && size !== settings.marked;
    const aside = markedIsOutside ? "The marked size is outside the limits. " : "";
    setText(words, result ? aside + fateInWords(scene, result, plantFates) : "");
  }

  const plot = new Plot(bench, "ipm-fate", draw);
  plot.letPointerMarkSize();
  const placeLimits = limitHandles(plot, "x");
  const element = card("One plant's fate", "ipm-wide ipm-fate-card", plot.element, words);
  element.querySelector(".ipm-title")?.append(field(bench, "marked", "marked size"));
  return element;
}

/**
 * Draw the axes, a curve for the plant itself and one for its offspring, and their key.
 * @param {Plot} plot @param {Scene} scene @param {Fate[]} plantFates Empty if there is no model
 */
function drawFates(plot, { settings, range }, plantFates) {
  const sizes = sizesToDraw(settings, range, plantFates);
  const [itself, ...offspring] = plantFates;
  const curves = [];
  if (itself) {
    curves.push(fateCurve("itself", "ipm-p", [itself], sizes));
    curves.push(fateCurve("its offspring", "ipm-f", offspring, sizes));
  }
  const highest = Math.max(...curves.map(({ peak }) => peak), 0);
  plot.frame(
    { range, label: `${settings.label}, next year` },
    { range: [0, roundUp(1.15 * highest)], label: "plants per unit" },
  );

  let keyX = plot.box.left;
  for (const { name, colour, density, peak } of curves) {
    // A curve too low to see is drawn larger, by a power of ten that the key gives.
    let zoom = 1;
    if (peak > highest / MOST_MAGNIFICATION) zoom = 10 ** Math.floor(Math.log10(highest / peak));
    drawWithTails(plot, settings, sizes, colour, (y) => zoom * density(y));

    const key = zoom > 1 ? `● ${name}, × ${brief(zoom)}` : `● ${name}`;
    plot.around.text(`ipm-label ipm-start ${colour}`, keyX, CAPTION_Y, key);
    keyX += 7 * key.length + 8; // about 7 pixels for each letter, and a gap
  }
}

/**
 * An even grid of next sizes, with the limits, and every peak and edge that the grid might miss.
 * @param {Settings} settings @param {Span} range @param {Fate[]} plantFates
 */
function sizesToDraw(settings, range, plantFates) {
  const sizes = [...spaced(range, 110), settings.lower, settings.upper];
  if (settings.shoots) {
    for (const edge of [settings.shoot_smallest, settings.shoot_largest]) {
      sizes.push(edge - BESIDE_EDGE, edge + BESIDE_EDGE);
    }
  }
  for (const { distribution } of plantFates) sizes.push(distribution.mean);
  return sizes.sort((a, b) => a - b);
}

/**
 * The curve for the sum of some fates.
 * @param {string} name @param {string} colour @param {Fate[]} summed @param {number[]} sizes
 * @returns {FateCurve}
 */
function fateCurve(name, colour, summed, sizes) {
  /** @param {number} y */
  function density(y) {
    let total = 0;
    for (const { rate, distribution } of summed) total += rate * distribution.pdf(y);
    return total;
  }
  return { name, colour, density, peak: Math.max(...sizes.map(density)) };
}

/**
 * Draw a density. Its tails past the limits have the colour of eviction, unless they are repaired.
 * @param {Plot} plot @param {Settings} settings @param {number[]} sizes @param {string} colour
 * @param {(y: number) => number} density
 */
function drawWithTails(plot, { lower, upper, eviction }, sizes, colour, density) {
  const inside = sizes.filter((y) => lower <= y && y <= upper);
  const below = sizes.filter((y) => y <= lower);
  const above = sizes.filter((y) => y >= upper);
  const tailClasses = eviction === "ignore" ? "ipm-area ipm-lost ipm-solid" : "ipm-area";
  plot.inside.path(`ipm-area ${colour}`, plot.band(inside, density));
  plot.inside.path(tailClasses, plot.band(below, density) + plot.band(above, density));
  plot.inside.path(`ipm-line ${colour}`, plot.curve(sizes, density));
}

/**
 * The sentences under the plot.
 * @param {Scene} scene @param {Result} result @param {Fate[]} plantFates
 */
function fateInWords({ settings, size }, result, [itself, ...offspring]) {
  const { cdf, sf, mean, sd } = itself.distribution;
  const born = offspring.reduce((total, { rate }) => total + rate, 0);
  const bin = Math.min(Math.floor((size - settings.lower) / binWidth(settings)), settings.n - 1);
  const sentences =
    `A plant of size ${brief(size)} is alive next year with chance ${brief(itself.rate, 2)}, at ` +
    `size ${brief(mean)} ± ${brief(sd, 2)}. It leaves ${brief(born)} offspring, and its ` +
    `reproductive value is ${brief(result.v[bin], 2)}.`;

  const pastLimits = cdf(settings.lower) + sf(settings.upper);
  if (pastLimits >= LEAST_LOSS_MENTIONED) {
    const outcome = settings.eviction === "ignore" ? "are evicted" : "would pass a limit";
    return `${sentences} Of such survivors, ${percent(pastLimits)} ${outcome}.`;
  }
  return sentences;
}
