// The transitions on the mesh, with the checks that the library makes in kernel/tables.py.
import { dot, sum } from "./perron.js";
import { fates, seen } from "./rates.js";
import { brief, Refusal } from "./text.js";

const FINER = "Use more bins, or the cumulative rule.";
/** @type {Map<string, ReturnType<typeof tabulate>[]>} Most changes leave most columns as they were. */
const RECENT = new Map();
const SIZES_OF = { survivors: "Growth", shoots: "The size of shoots", recruits: "Offspring size" };

/** @param {Settings} s */
export const binWidth = (s) => (s.upper - s.lower) / s.n;

/** @param {Settings} s */
export function meshPoints(s) {
  if (!(s.lower < s.upper)) {
    throw new Refusal(
      `The lower limit (${brief(s.lower)}) must be below the upper limit (${brief(s.upper)}).`,
    );
  }
  if (!(Math.max(s.floor ?? s.lower, s.lower) < Math.min(s.ceiling ?? s.upper, s.upper))) {
    throw new Refusal(
      "With this floor and ceiling every individual would be the same. Put the floor below the " +
        "ceiling and the upper limit, and the ceiling above the lower limit.",
    );
  }
  return new Float64Array(s.n).map((_, i) => s.lower + (i + 0.5) * binWidth(s));
}

/** @param {Distribution} distribution */
const isPossible = ({ mean, sd }) => sd > 0 && sd < Infinity && Number.isFinite(mean);

/** The column of a distribution that nobody draws from, and so need make no sense. @param {Settings} s */
function unused(s) {
  const [shares, nothing] = [new Float64Array(s.n), () => 0];
  const spread = { mean: NaN, sd: NaN, span: Infinity };
  const distribution = { ...spread, pdf: nothing, cdf: nothing, sf: nothing };
  return { shares, unrepaired: shares, below: 0, above: 0, excess: 0, distribution };
}

/**
 * A distribution's share in each bin, by the rule and the repair.
 * @param {Settings} s @param {Distribution} distribution @param {string} what
 * @returns {Column & {unrepaired: Vector}}
 */
export function tabulate(s, distribution, what, where = () => "") {
  const { pdf, cdf, sf, mean } = distribution;
  if (!isPossible(distribution)) {
    const remedy =
      distribution.span < Infinity
        ? "The smallest must be below the largest."
        : "Its variance must be finite and above 0 at every size. Change it; or, if it fails only at one end, set a floor or ceiling.";
    throw new Refusal(`${what} has impossible parameters${where()}. ${remedy}`);
  }
  const [width, below, above] = [binWidth(s), cdf(s.lower), sf(s.upper)];
  const unrepaired = new Float64Array(s.n);
  // Differences are taken in the nearer tail, where they do not cancel.
  let before = s.lower < mean ? below : -sf(s.lower);
  for (let i = 0; i < s.n; i++) {
    const start = s.lower + i * width;
    const end = s.lower + (i + 1) * width;
    if (s.rule === "midpoint") unrepaired[i] = pdf(s.lower + (i + 0.5) * width) * width;
    else {
      const after = end < mean ? cdf(end) : -sf(end);
      unrepaired[i] = Math.max(after - before + Number(start < mean && end >= mean), 0);
      before = after;
    }
  }
  const [total, inside] = [sum(unrepaired), Math.max(1 - below - above, 0)];
  if (!Number.isFinite(total) || (s.eviction !== "ignore" && total === 0 && inside > 1e-12)) {
    throw new Refusal(`${what} is too sharp for the mesh${where()}. ${FINER}`);
  }
  let shares = unrepaired;
  if (s.eviction === "truncate") {
    if (inside <= 1e-12) {
      throw new Refusal(
        `${what} cannot be truncated: none of it lies between the limits${where()}. ` +
          "Widen the limits, or clamp.",
      );
    }
    shares = unrepaired.map((share) => share / total);
  } else if (s.eviction === "clamp") {
    shares = unrepaired.map((share) => (share / (total || 1)) * inside);
    shares[0] += below;
    shares[s.n - 1] += above;
  }
  return { shares, unrepaired, below, above, excess: total - inside, distribution };
}

/**
 * Every transition from these sizes, and what is wrong with the mesh.
 * @param {Settings} s @param {Vector} sizes @param {number} establishment
 */
export function discretise(s, sizes, establishment) {
  const each = Array.from(sizes, (size) => fates(s, size, establishment));
  /** @param {number} j */
  const place = (j) => ` at size ${brief(seen(s, sizes[j]))}`;
  return each[0].map(({ name }, k) => {
    const given = sizes.map((_, j) => each[j][k].rate);
    const rounding = 1e-12 * Math.max(1, ...given);
    const rates = given.map((rate) => (rate < 0 && rate >= -rounding ? 0 : rate));
    const bad = rates.findIndex((rate) => !(rate >= 0 && rate < Infinity));
    if (bad >= 0) {
      throw new Refusal(
        `The number of ${name} is ${brief(rates[bad])}${place(bad)}. It must be finite and not ` +
          "negative. Check the seeds, establishment and share of shoots, or set a floor or ceiling.",
      );
    }
    /** @type {ReturnType<typeof tabulate>[]} */
    const columns = [];
    const key = String([name, sizes.length, s.lower, s.upper, s.n, s.rule, s.eviction]);
    each.forEach((fate, j) => {
      const now = fate[k].distribution;
      const known = [columns[j - 1], RECENT.get(key)?.[j]].find(
        (other) => other?.distribution.mean === now.mean && other.distribution.sd === now.sd,
      );
      if (rates[j] === 0 && !isPossible(now)) columns.push(unused(s));
      else columns.push(known ?? tabulate(s, now, SIZES_OF[name], () => place(j)));
    });
    if (RECENT.size > 12) RECENT.clear();
    RECENT.set(key, columns);
    let fault = s.rule === "midpoint" ? sumFault(s, columns, place) : "";
    if (name === "survivors") {
      fault ||= growthFault(s, columns, sizes, place) || mortalityFault(s, columns, rates, place);
    }
    return { name, rates, columns, fault: fault && `${SIZES_OF[name]} ${fault}` };
  });
}

/** @param {Settings} s @param {Column[]} columns @param {(j: number) => string} place */
function sumFault(s, columns, place) {
  const errors = columns.map(({ excess }) => Math.abs(excess));
  const j = errors.indexOf(Math.max(...errors));
  const inside = 1 - columns[j].below - columns[j].above;
  if (errors[j] > 0.005) {
    return (
      `is too narrow for bins ${brief(binWidth(s))} wide: its probabilities sum to ` +
      `${(inside + columns[j].excess).toFixed(3)} instead of ${inside.toFixed(3)}${place(j)}. ${FINER}`
    );
  }
  return columns[0].distribution.span < 2 * binWidth(s) ? `spans less than two bins. ${FINER}` : "";
}

/**
 * The cumulative rule counts everyone, but growth of much less than a bin is rounded away.
 * @param {Settings} s @param {ReturnType<typeof tabulate>[]} columns
 * @param {Vector} sizes @param {(j: number) => string} place
 */
function growthFault(s, columns, sizes, place) {
  if (s.rule === "midpoint" || !(s.growth_slope || s.growth_variance_slope)) return "";
  for (const [j, { unrepaired, below, above, distribution }] of columns.entries()) {
    if (below + above >= 1e-4 || !unrepaired.subarray(1, -1).some((share) => share > 0.5)) continue;
    const now = seen(s, sizes[j]);
    const [truly, binned] = [distribution.mean - now, dot(meshPoints(s), unrepaired) - now];
    if (Math.abs(binned - truly) > Math.max(0.05 * Math.abs(truly), 0.002 * binWidth(s))) {
      return (
        `is too narrow for bins ${brief(binWidth(s))} wide: individuals change by ` +
        `${brief(binned, 2)} on the mesh instead of ${brief(truly, 2)}${place(j)}. ` +
        "Use bins no wider than the SD of growth."
      );
    }
  }
  return "";
}

/**
 * For the long-lived, even a small error in the sum can rival the chance of dying.
 * @param {Settings} s @param {Column[]} columns @param {Vector} survival @param {(j: number) => string} place
 */
function mortalityFault(s, columns, survival, place) {
  if (s.eviction !== "ignore") return "";
  for (const [j, { below, above, excess }] of columns.entries()) {
    const [error, lost] = [survival[j] * Math.abs(excess), 1 - survival[j] * (1 - below - above)];
    if (error > Math.max(1e-4, 0.1 * lost, below + above)) {
      return (
        `is too narrow for the mesh: its probabilities are out by ${brief(error, 2)}${place(j)}, ` +
        `where only ${brief(lost, 2)} of individuals are lost at each step. ${FINER}`
      );
    }
  }
  return "";
}
