// Each transition on the mesh, as a sub-kernel. kernel/discretise.py does the same.
//
// A sub-kernel is kept as a rate and a column of probabilities for each size now. Its matrix is
//
//     K[next][now] = rates[now] × columns[now].probabilities[next]
//
// A "fate" is the rate and the distribution of next size for one transition, from one size now.
// To refuse is to throw a Refusal, which is an error that is shown to the reader.
import { isPossible } from "./distributions.js";
import { zeros } from "./matrices.js";
import { atSize, meshFault } from "./mesh_checks.js";
import { brief } from "./numbers.js";
import { fates } from "./rates.js";
import { Refusal } from "./refusal.js";
import { emptyColumn, tabulate } from "./tables.js";

/** What messages call the distribution of each transition. */
const SUBJECTS = { survivors: "Growth", shoots: "The size of shoots", recruits: "Offspring size" };
// A rate that is negative by less than this share of the largest is 0 with a rounding error.
const ROUNDING_IN_RATE = 1e-12;

/**
 * The columns last made for each transition and mesh. Dragging one handle leaves most as they were.
 * @type {Map<string, Column[]>}
 */
const RECENT_COLUMNS = new Map();
// One workbench needs up to six entries, but dragging a limit would add entries without end. So the
// map is emptied once it has more than this many.
const MOST_RECENT_COLUMNS = 12;

/**
 * The sub-kernel of every transition, with a column for each of `sizes`. The survivors' comes
 * first.
 * @param {Settings} settings @param {Vector} sizes @param {number} establishment
 * @returns {SubKernel[]}
 */
export function discretise(settings, sizes, establishment) {
  const fatesBySize = Array.from(sizes, (size) => fates(settings, size, establishment));
  return fatesBySize[0].map(({ name }, transition) => {
    const ownFates = fatesBySize.map((fatesOfOneSize) => fatesOfOneSize[transition]);
    const rates = checkedRates(settings, sizes, ownFates);
    const columns = tabulateColumns(settings, sizes, ownFates, rates);
    const subKernel = { name, rates, columns, fault: "" };
    // A fault is the end of a sentence that says that the bins are too wide, or "" if they are not.
    const fault = meshFault(settings, subKernel, sizes);
    if (fault) subKernel.fault = `${SUBJECTS[name]} ${fault}`;
    return subKernel;
  });
}

/**
 * One transition's rate at each size. A rate that is negative or not finite is refused.
 * @param {Settings} settings @param {Vector} sizes @param {Fate[]} ownFates One for each size
 */
function checkedRates(settings, sizes, ownFates) {
  const given = sizes.map((_, now) => ownFates[now].rate);
  const rounding = ROUNDING_IN_RATE * Math.max(1, ...given);
  const rates = given.map((rate) => (rate < 0 && rate >= -rounding ? 0 : rate));
  const bad = rates.findIndex((rate) => rate < 0 || !Number.isFinite(rate));
  if (bad >= 0) {
    const place = atSize(settings, sizes[bad]);
    throw new Refusal(
      `The number of ${ownFates[bad].name} is ${brief(rates[bad])}${place}. ` +
        "It must be finite and not negative. Check the seeds, establishment and share of shoots, " +
        "or set a floor or ceiling.",
    );
  }
  return rates;
}

/**
 * One transition's column for each size. Tabulating is slow, so a column is reused if the size
 * before had the same distribution, or if this size had it in the last call for the same mesh.
 * @param {Settings} settings @param {Vector} sizes
 * @param {Fate[]} ownFates One for each size
 * @param {Vector} rates
 */
function tabulateColumns(settings, sizes, ownFates, rates) {
  const { name } = ownFates[0];
  const { lower, upper, n, rule, eviction } = settings;
  const key = String([name, sizes.length, lower, upper, n, rule, eviction]);
  const lastTime = RECENT_COLUMNS.get(key) ?? [];

  /** @type {Column[]} */
  const columns = [];
  for (const [now, { distribution }] of ownFates.entries()) {
    if (rates[now] === 0 && !isPossible(distribution)) {
      // Nobody draws a size from this distribution, so its impossible parameters do no harm.
      columns.push(emptyColumn(settings));
    } else if (isColumnOf(distribution, columns[now - 1])) {
      columns.push(columns[now - 1]);
    } else if (isColumnOf(distribution, lastTime[now])) {
      columns.push(lastTime[now]);
    } else {
      const place = () => atSize(settings, sizes[now]);
      columns.push(tabulate(settings, distribution, SUBJECTS[name], place));
    }
  }
  if (RECENT_COLUMNS.size > MOST_RECENT_COLUMNS) RECENT_COLUMNS.clear();
  RECENT_COLUMNS.set(key, columns);
  return columns;
}

/**
 * Whether a column tabulates this distribution. A normal or a uniform is fixed by its mean and SD.
 * @param {Distribution} distribution @param {Column | undefined} column
 */
function isColumnOf({ mean, sd }, column) {
  return column?.distribution.mean === mean && column.distribution.sd === sd;
}

/** The n × n matrix of the sum of some sub-kernels. @param {SubKernel[]} subKernels */
export function kernelMatrix(subKernels) {
  const n = subKernels[0].rates.length;
  const matrix = zeros(n);
  for (const { rates, columns } of subKernels) {
    for (const [now, { probabilities }] of columns.entries()) {
      for (let next = 0; next < n; next++) matrix[next][now] += rates[now] * probabilities[next];
    }
  }
  return matrix;
}
