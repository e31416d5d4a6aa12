// A population passing through the kernel, year by year:
//
//     n(t + 1) = P n(t) + c(t) F n(t)
//
// n is the count in each bin, and F is reproduction in a population too rare to be crowded. With
// crowding (density dependence), c(t) is the chance of establishment among all the seeds that n(t)
// sets. Without crowding, c is 1. The founders are the plants of year 0.
import { normal } from "./distributions.js";
import { dot, multiply, sum } from "./matrices.js";
import { establishmentAmong } from "./rates.js";
import { Refusal } from "./refusal.js";
import { tabulate } from "./tables.js";

// At least this share of the founders' distribution must lie inside the limits. A smaller part
// would no longer resemble the distribution that the reader asked for.
const LEAST_FOUNDERS_INSIDE = 0.5;
// A larger population is about to overflow a double.
const MOST_PLANTS = 1e300;

/**
 * The years from 0 to the one after the year shown. The list ends early if the numbers overflow.
 * @param {Settings} settings @param {Result} result
 */
export function project(settings, { P, rareF, seedSets }) {
  /** @type {Year[]} */
  const years = [];
  let counts = founderCounts(settings);
  let survivors = counts;
  while (years.length <= settings.year + 1 && sum(counts) < MOST_PLANTS) {
    let crowdingFactor = 1;
    if (settings.density_dependent) {
      crowdingFactor = establishmentAmong(settings, dot(seedSets, counts));
    }
    years.push({ counts, survivors, total: sum(counts), crowdingFactor });

    survivors = multiply(P, counts);
    const offspringIfRare = multiply(rareF, counts);
    counts = offspringIfRare.map((offspring, bin) => offspring * crowdingFactor + survivors[bin]);
  }
  return years;
}

/** The number of founders in each bin. @param {Settings} settings @returns {Vector} */
function founderCounts(settings) {
  const sizeDistribution = normal(settings.start_mean, settings.start_sd);
  // The cumulative rule counts everyone, even if the founders' sizes are much narrower than a bin.
  const { probabilities } = tabulate(
    { ...settings, rule: "cumulative" },
    sizeDistribution,
    "The founders' size",
  );
  const inside = sum(probabilities);
  if (inside < LEAST_FOUNDERS_INSIDE) {
    throw new Refusal("The founders lie mostly outside the limits. Change their mean or SD.");
  }
  return probabilities.map((probability) => (settings.start_total * probability) / inside);
}
