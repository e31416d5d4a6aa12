// The vital rates that the settings describe. code.txt is the same model in Python.
//
// Each rate is a regression on size x: a straight line, a + b x, on the scale of its link function.
// For a plant of size x now and size y next year, they make the kernel K = P + F:
//
//     P(y, x) = survival(x) × [1 − flowering(x), if it is fatal] × growth(y | x)
//     F(y, x) = [survival(x), if only survivors reproduce] × flowering(x) × seeds(x)
//               × establishment × offspring size(y | x)
//
// If the switch `shoots` is on, a share of the offspring are shoots, whose sizes are uniform. The
// other offspring are recruits, whose sizes are normal.
import { normal, uniform } from "./distributions.js";
import { clip } from "./numbers.js";

/**
 * Each link function takes a rate to the scale on which it is a line, and its inverse takes it
 * back. "factor" is the log link with its intercept given as a multiplier, as in a exp(b x).
 * @type {Record<string, {link: (rate: number) => number, inverse: (linear: number) => number}>}
 */
export const LINK_FUNCTIONS = {
  identity: { link: (rate) => rate, inverse: (linear) => linear },
  logit: {
    link: (rate) => Math.log(rate / (1 - rate)),
    inverse: (linear) => 1 / (1 + Math.exp(-linear)),
  },
  log: { link: Math.log, inverse: Math.exp },
  factor: { link: Math.log, inverse: Math.exp },
  sqrt: { link: Math.sqrt, inverse: (linear) => linear * linear },
};

/** @param {"growth_variance" | "recruit_variance"} name @returns {Line} */
const varianceLine = (name) => ({
  intercept: name,
  slope: `${name}_slope`,
  link: (settings) => (settings[`${name}_link`] === "log" ? "factor" : "identity"),
});

/** Each regression, with the settings that hold its coefficients. @type {Record<string, Line>} */
export const LINES = {
  survival: { intercept: "survival_intercept", slope: "survival_slope", link: () => "logit" },
  flowering: { intercept: "flowering_intercept", slope: "flowering_slope", link: () => "logit" },
  growth: { intercept: "growth_intercept", slope: "growth_slope", link: () => "identity" },
  growth_variance: varianceLine("growth_variance"),
  seeds: {
    intercept: "seeds_intercept",
    slope: "seeds_slope",
    link: (settings) => settings.seeds_link,
  },
  recruit_size: { intercept: "recruit_mean", slope: "recruit_slope", link: () => "identity" },
  recruit_variance: varianceLine("recruit_variance"),
};

/**
 * The size at which a plant's rates are evaluated: its own, held between the floor and the ceiling.
 * Those two settings stop a regression from being extrapolated, and either may be null for none.
 * @param {Settings} settings @param {number} size
 */
export function heldSize(settings, size) {
  return clip(size, settings.floor ?? -Infinity, settings.ceiling ?? Infinity);
}

/**
 * The value of one of the LINES at a size.
 * @param {Settings} settings @param {string} name @param {number} size
 */
export function rateAt(settings, name, size) {
  if (name === "flowering" && !settings.flowering) return 1; // every plant reproduces
  const line = LINES[name];
  const link = line.link(settings);
  const intercept = settings[line.intercept];
  const effectOfSize = settings[line.slope] * heldSize(settings, size);
  if (link === "factor") return intercept * Math.exp(effectOfSize);
  return LINK_FUNCTIONS[link].inverse(intercept + effectOfSize);
}

/**
 * The seeds that one plant can expect to set, allowing for the chance that it sets none.
 * @param {Settings} settings @param {number} size
 */
export function seedSet(settings, size) {
  const alive = settings.survival_first ? rateAt(settings, "survival", size) : 1;
  return alive * rateAt(settings, "flowering", size) * rateAt(settings, "seeds", size);
}

/**
 * The chance that a seed establishes, when the whole population sets `allSeeds` of them.
 * With crowding it is allSeeds to the power −crowding, and at most 1.
 * @param {Settings} settings @param {number} allSeeds
 */
export function establishmentAmong(settings, allSeeds) {
  if (!settings.density_dependent) return settings.establishment;
  return Math.max(allSeeds, 1) ** -settings.crowding;
}

/**
 * What one plant leaves next year by each transition. The survivors always come first.
 * @param {Settings} settings @param {number} size @param {number} establishment
 * @returns {Fate[]}
 */
export function fates(settings, size, establishment) {
  /** @param {string} name */
  const rate = (name) => rateAt(settings, name, size);
  const notKilledByFlowering = settings.fatal ? 1 - rate("flowering") : 1;
  const offspring = establishment * seedSet(settings, size);
  const shootShare = settings.shoots ? settings.shoot_share : 0;

  /** @type {Fate} */
  const survivors = {
    name: "survivors",
    rate: rate("survival") * notKilledByFlowering,
    distribution: normal(rate("growth"), Math.sqrt(rate("growth_variance"))),
  };
  /** @type {Fate} */
  const recruits = {
    name: "recruits",
    rate: (1 - shootShare) * offspring,
    distribution: normal(rate("recruit_size"), Math.sqrt(rate("recruit_variance"))),
  };
  if (!settings.shoots) return [survivors, recruits];

  /** @type {Fate} */
  const shoots = {
    name: "shoots",
    rate: shootShare * offspring,
    distribution: uniform(settings.shoot_smallest, settings.shoot_largest),
  };
  return [survivors, shoots, recruits];
}
