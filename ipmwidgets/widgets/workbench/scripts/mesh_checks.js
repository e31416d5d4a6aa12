// Noticing that the bins are too wide for a distribution. These are the checks and the constants of
// kernel/mesh_checks.py, and a change to either file needs the same change in the other.
//
// A coarse mesh gives a wrong λ and no error, so each check compares the mesh with something that
// the distribution gives exactly. Each returns the rest of a sentence whose subject is the
// distribution ("Growth …"), or "" if all is well.
//
// A column is the distribution of next size from one size now. Its `below` and `above` are the
// exact probabilities past the two limits, and `unrepaired` is each bin's probability before any
// repair of eviction. Its `meshError` is the sum of `unrepaired` less 1 − below − above.
import { binWidth, meshPoints } from "./bins.js";
import { dot } from "./matrices.js";
import { brief } from "./numbers.js";
import { heldSize } from "./rates.js";

export const FINER_MESH = "Use more bins, or the cumulative rule.";

// How far a distribution's probabilities may sum from the truth. An error in survival of this size
// moves λ by about as much, which begins to show in its second decimal.
const MOST_ERROR_IN_SUM = 0.005;
// A distribution that spans fewer bins can sum to 1 by luck, and still have the wrong mean.
const FEWEST_BINS_SPANNED = 2;
// For the long-lived, the error must also be small beside mortality, which sets the lifespan.
const MOST_ERROR_PER_DEATH = 0.1;
// A probability below this does not show in λ's four decimals.
const NEGLIGIBLE = 1e-4;
// Growth can be rounded away only if one bin takes most of the survivors.
const MOST_IN_ONE_BIN = 0.5;
// Mean growth on the mesh may be out by this share of the true growth, or of a bin if that is more.
// The share of a bin spares the sizes at which the true growth is near 0.
const MOST_ERROR_PER_GROWTH = 0.05;
const MOST_ERROR_PER_BIN = 0.002;

/**
 * The words " at size 2" for a message. The size is first held between any floor and ceiling, since
 * that is the size at which the rates were evaluated.
 * @param {Settings} settings @param {number} size
 */
export const atSize = (settings, size) => ` at size ${brief(heldSize(settings, size))}`;

/**
 * The first thing that is wrong with the mesh for one transition.
 * @param {Settings} settings @param {SubKernel} subKernel
 * @param {Vector} sizes The size now of each of its columns
 */
export function meshFault(settings, { name, rates, columns }, sizes) {
  const isSurvival = name === "survivors";
  let fault = "";
  if (settings.rule === "midpoint") fault = midpointFault(settings, columns, sizes);
  else if (isSurvival) fault = slowGrowthFault(settings, columns, sizes);

  // A repair of eviction makes each column sum to 1, which leaves no error to rival mortality.
  if (!fault && isSurvival && settings.eviction === "ignore") {
    fault = mortalityFault(settings, columns, sizes, rates);
  }
  return fault;
}

/**
 * The midpoint rule overcounts a narrow peak on a mesh point, and misses one between two.
 * @param {Settings} settings @param {Column[]} columns @param {Vector} sizes
 */
function midpointFault(settings, columns, sizes) {
  const width = binWidth(settings);
  const errors = columns.map(({ meshError }) => Math.abs(meshError));
  const worst = errors.indexOf(Math.max(...errors));
  if (errors[worst] > MOST_ERROR_IN_SUM) {
    const { below, above, meshError } = columns[worst];
    const trueSum = 1 - below - above;
    const meshSum = trueSum + meshError;
    const place = atSize(settings, sizes[worst]);
    return (
      `is too narrow for bins ${brief(width)} wide: its probabilities sum to ` +
      `${meshSum.toFixed(3)} instead of ${trueSum.toFixed(3)}${place}. ${FINER_MESH}`
    );
  }
  // Only the shoots have a finite span, and it is the same in every column.
  if (columns[0].distribution.span < FEWEST_BINS_SPANNED * width) {
    return `spans less than two bins. ${FINER_MESH}`;
  }
  return "";
}

/**
 * The cumulative rule counts everyone, but rounds away growth of much less than a bin.
 * @param {Settings} settings @param {Column[]} columns @param {Vector} sizes
 */
function slowGrowthFault(settings, columns, sizes) {
  const width = binWidth(settings);
  for (const [now, { unrepaired, below, above, distribution }] of columns.entries()) {
    if (below + above >= NEGLIGIBLE) continue; // eviction shifts the mean too
    const innerBins = unrepaired.subarray(1, -1);
    if (!innerBins.some((probability) => probability > MOST_IN_ONE_BIN)) continue;

    const size = heldSize(settings, sizes[now]);
    const trueGrowth = distribution.mean - size;
    const meshGrowth = dot(meshPoints(settings), unrepaired) - size;
    const allowed = Math.max(
      MOST_ERROR_PER_GROWTH * Math.abs(trueGrowth),
      MOST_ERROR_PER_BIN * width,
    );
    if (Math.abs(meshGrowth - trueGrowth) > allowed) {
      const place = atSize(settings, sizes[now]);
      return (
        `is too narrow for bins ${brief(width)} wide: individuals change by ` +
        `${brief(meshGrowth, 2)} on the mesh instead of ${brief(trueGrowth, 2)}${place}. ` +
        "Use bins no wider than the SD of growth."
      );
    }
  }
  return "";
}

/**
 * For the long-lived, even a small error in the sum can rival the chance of dying.
 * @param {Settings} settings @param {Column[]} columns @param {Vector} sizes
 * @param {Vector} survival The chance of surviving at each size
 */
function mortalityFault(settings, columns, sizes, survival) {
  for (const [now, { below, above, meshError }] of columns.entries()) {
    const error = survival[now] * Math.abs(meshError);
    const lost = 1 - survival[now] * (1 - below - above);
    const rivalsLoss = error > Math.max(NEGLIGIBLE, MOST_ERROR_PER_DEATH * lost);
    // An error smaller than the tails comes from the cut at a limit, and is eviction's concern.
    if (rivalsLoss && error > below + above) {
      const place = atSize(settings, sizes[now]);
      return (
        `is too narrow for the mesh: its probabilities are out by ${brief(error, 2)}${place}, ` +
        `where only ${brief(lost, 2)} of individuals are lost at each step. ${FINER_MESH}`
      );
    }
  }
  return "";
}
