// The vital rates that the settings describe.
import { normal, uniform } from "./distributions.js";

/** Each link, and its inverse. "factor" is the log link with the intercept as a multiplier. */
/** @type {Record<string, [(y: number) => number, (eta: number) => number]>} */
export const LINKS = {
  identity: [(y) => y, (eta) => eta],
  logit: [(y) => Math.log(y / (1 - y)), (eta) => 1 / (1 + Math.exp(-eta))],
  log: [Math.log, Math.exp],
  factor: [Math.log, Math.exp],
  sqrt: [Math.sqrt, (eta) => eta * eta],
};

/** @param {"growth_variance" | "recruit_variance"} name @returns {Line} */
const varianceLine = (name) => ({
  intercept: name,
  slope: `${name}_slope`,
  link: (s) => (s[`${name}_link`] === "log" ? "factor" : "identity"),
});

/** @type {Record<string, Line>} */
export const LINES = {
  survival: { intercept: "survival_intercept", slope: "survival_slope", link: () => "logit" },
  flowering: { intercept: "flowering_intercept", slope: "flowering_slope", link: () => "logit" },
  growth: { intercept: "growth_intercept", slope: "growth_slope", link: () => "identity" },
  growth_variance: varianceLine("growth_variance"),
  seeds: { intercept: "seeds_intercept", slope: "seeds_slope", link: (s) => s.seeds_link },
  recruit_size: { intercept: "recruit_mean", slope: "recruit_slope", link: () => "identity" },
  recruit_variance: varianceLine("recruit_variance"),
};

/** The size that rates see, given the floor and ceiling. @param {Settings} s @param {number} x */
export const seen = (s, x) => Math.min(Math.max(x, s.floor ?? -Infinity), s.ceiling ?? Infinity);

/** One of the LINES at a size. @param {Settings} s @param {string} name @param {number} size */
export function rateAt(s, name, size) {
  if (name === "flowering" && !s.flowering) return 1;
  const line = LINES[name];
  const [link, level, change] = [line.link(s), s[line.intercept], s[line.slope] * seen(s, size)];
  return link === "factor" ? level * Math.exp(change) : LINKS[link][1](level + change);
}

/** The seeds that one plant can expect to set. @param {Settings} s @param {number} size */
export function seedSet(s, size) {
  const alive = s.survival_first ? rateAt(s, "survival", size) : 1;
  return alive * rateAt(s, "flowering", size) * rateAt(s, "seeds", size);
}

/** The chance that a seed establishes among so many. @param {Settings} s @param {number} seeds */
export const establishing = (s, seeds) =>
  s.density_dependent ? Math.max(seeds, 1) ** -s.crowding : s.establishment;

/**
 * What one plant leaves by each transition: how many, and of what sizes.
 * @param {Settings} s @param {number} size @param {number} establishment
 * @returns {{name: Transition["name"], rate: number, distribution: Distribution}[]}
 */
export function fates(s, size, establishment) {
  /** @param {string} name */
  const at = (name) => rateAt(s, name, size);
  const born = establishment * seedSet(s, size);
  const shoots = s.shoots ? s.shoot_share : 0;
  /** @type {ReturnType<typeof fates>} */
  const all = [
    {
      name: "survivors",
      rate: at("survival") * (s.fatal ? 1 - at("flowering") : 1),
      distribution: normal(at("growth"), Math.sqrt(at("growth_variance"))),
    },
    {
      name: "shoots",
      rate: shoots * born,
      distribution: uniform(s.shoot_smallest, s.shoot_largest),
    },
    {
      name: "recruits",
      rate: (1 - shoots) * born,
      distribution: normal(at("recruit_size"), Math.sqrt(at("recruit_variance"))),
    },
  ];
  return all.filter(({ name }) => s.shoots || name !== "shoots");
}
