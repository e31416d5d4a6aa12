// One distribution of next size, as the probability of each bin. kernel/tables.py does the same.
//
// Individuals whose next size is past a limit are evicted. The setting `eviction` chooses a repair:
// "ignore" loses them, "clamp" puts them in the end bins, and "truncate" rescales the bins to sum
// to 1.
import { binWidth } from "./bins.js";
import { isPossible } from "./distributions.js";
import { sum } from "./matrices.js";
import { FINER_MESH } from "./mesh_checks.js";
import { Refusal } from "./refusal.js";

// The probability between the limits is found by subtraction from 1, so a probability this small
// may be only rounding error.
const NOTHING_INSIDE = 1e-12;

/**
 * A distribution's probability in each bin, by the settings' rule and repair of eviction.
 * @param {Settings} settings @param {Distribution} distribution
 * @param {string} subject What a refusal calls the distribution, such as "Growth"
 * @param {() => string} place Where a refusal says that it failed, such as " at size 2"
 * @returns {Column}
 */
export function tabulate(settings, distribution, subject, place = () => "") {
  if (!isPossible(distribution)) {
    throw new Refusal(`${subject} has impossible parameters${place()}. ${remedyFor(distribution)}`);
  }
  const rule = settings.rule === "midpoint" ? midpointRule : cumulativeRule;
  const unrepaired = rule(settings, distribution);
  const total = sum(unrepaired);
  const below = distribution.cdf(settings.lower);
  const above = distribution.sf(settings.upper);
  const inside = Math.max(1 - below - above, 0);

  // A repair rescales the bins, which it cannot do if the mesh has missed the whole distribution.
  const missedByMesh = total === 0 && inside > NOTHING_INSIDE;
  if (!Number.isFinite(total) || (missedByMesh && settings.eviction !== "ignore")) {
    throw new Refusal(`${subject} is too sharp for the mesh${place()}. ${FINER_MESH}`);
  }

  let probabilities = unrepaired;
  if (settings.eviction === "truncate") {
    if (inside <= NOTHING_INSIDE) {
      throw new Refusal(
        `${subject} cannot be truncated: none of it lies between the limits${place()}. ` +
          "Widen the limits, or clamp.",
      );
    }
    probabilities = unrepaired.map((probability) => probability / total);
  } else if (settings.eviction === "clamp") {
    probabilities = unrepaired.map((probability) => (total ? (probability / total) * inside : 0));
    probabilities[0] += below;
    probabilities[settings.n - 1] += above;
  }
  return { probabilities, unrepaired, below, above, meshError: total - inside, distribution };
}

/** Advice on mending impossible parameters. @param {Distribution} distribution */
function remedyFor(distribution) {
  const isUniform = distribution.span < Infinity;
  if (isUniform) return "The smallest must be below the largest.";
  return (
    "Its variance must be finite and above 0 at every size. Change it; or, if it fails only at " +
    "one end, set a floor or ceiling."
  );
}

/**
 * The midpoint rule: a bin's probability is the density at its middle, times its width.
 * @param {Settings} settings @param {Distribution} distribution
 */
function midpointRule(settings, { pdf }) {
  const width = binWidth(settings);
  const probabilities = new Float64Array(settings.n);
  for (let bin = 0; bin < settings.n; bin++) {
    probabilities[bin] = pdf(settings.lower + (bin + 0.5) * width) * width;
  }
  return probabilities;
}

/**
 * The cumulative rule: a bin's probability is cdf(its end) − cdf(its start).
 *
 * Far above the mean both terms are nearly 1, and their difference would lose its digits. So above
 * the mean the rule uses cdf − 1, and the bin that holds the mean adds the 1 back. It gets cdf − 1
 * as −sf, where sf is the probability above a size.
 * @param {Settings} settings @param {Distribution} distribution
 */
function cumulativeRule(settings, { cdf, sf, mean }) {
  const width = binWidth(settings);
  const probabilities = new Float64Array(settings.n);
  let atStart = settings.lower < mean ? cdf(settings.lower) : -sf(settings.lower);
  for (let bin = 0; bin < settings.n; bin++) {
    const start = settings.lower + bin * width;
    const end = settings.lower + (bin + 1) * width;
    const atEnd = end < mean ? cdf(end) : -sf(end);
    let probability = atEnd - atStart;
    if (start < mean && end >= mean) probability += 1;
    probabilities[bin] = Math.max(probability, 0);
    atStart = atEnd;
  }
  return probabilities;
}

/**
 * A column of zeros, to stand for an impossible distribution that nobody draws a size from.
 * @param {Settings} settings @returns {Column}
 */
export function emptyColumn(settings) {
  const probabilities = new Float64Array(settings.n);
  const zero = () => 0;
  const distribution = { pdf: zero, cdf: zero, sf: zero, mean: NaN, sd: NaN, span: Infinity };
  return {
    probabilities,
    unrepaired: probabilities,
    below: 0,
    above: 0,
    meshError: 0,
    distribution,
  };
}
