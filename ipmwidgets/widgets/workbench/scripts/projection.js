// A population passing through the kernel, year by year.
import { normal } from "./distributions.js";
import { tabulate } from "./mesh.js";
import { dot, multiply, sum } from "./perron.js";
import { establishing } from "./rates.js";
import { Refusal } from "./text.js";

/** Counts by bin: everyone, and the survivors among them. `scale` turns F when rare into this year's. */
/** @typedef {{counts: Vector, survivors: Vector, total: number, scale: number}} Year */

/**
 * The years from 0 to the one after the present, or as far as numbers can count.
 * @param {Settings} s @param {import("./analysis.js").Result} result
 */
export function project(s, { P, rare, weights }) {
  const founders = normal(s.start_mean, s.start_sd);
  const { shares } = tabulate({ ...s, rule: "cumulative" }, founders, "The founders' size");
  const inside = sum(shares);
  if (inside < 0.5) {
    throw new Refusal("The founders lie mostly outside the limits. Change their mean or SD.");
  }
  /** @type {Year[]} */
  const years = [];
  let counts = shares.map((share) => (s.start_total * share) / inside);
  let survivors = counts;
  while (years.length <= s.year + 1 && sum(counts) < 1e300) {
    const scale = s.density_dependent ? establishing(s, dot(weights, counts)) : 1;
    years.push({ counts, survivors, total: sum(counts), scale });
    survivors = multiply(P, counts);
    counts = multiply(rare, counts).map((born, i) => born * scale + survivors[i]);
  }
  return years;
}
