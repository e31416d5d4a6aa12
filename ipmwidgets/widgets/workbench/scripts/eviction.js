// How much it matters that individuals are lost at the limits. analysis/eviction.py does the same.
//
// After Williams, Miller and Ellner (2012), the model is given two more classes, for the survivors
// below the lower limit and above the upper. Each behaves as a plant exactly at its limit. dλ is
// the λ of that model less the λ of the original. The same two classes give the effect on R0 and on
// lifespan. Below, "kept" refers to the model with the two classes.
import { discretise } from "./discretise.js";
import { added, dot, fundamentalMatrix, multiply, sum, zeros } from "./matrices.js";
import { dominant, EIGENVALUE_TOLERANCE, stableGrowth } from "./perron.js";
import { Refusal } from "./refusal.js";

// A rise in λ matters once it shows in the third decimal.
export const NOTABLE_D_LAMBDA = 0.001;
// A loss of offspring matters from 1%, and so does a rise in R0 or in lifespan.
export const NOTABLE_SHARE = 0.01;
// A share this close to 1 is all of the offspring, but for rounding.
const ALL_OFFSPRING = 1 - 1e-9;

/**
 * @param {Settings} settings @param {MeshModel} model @param {StableGrowth} stable
 * @param {Vector} [guess] A vector near the stable distribution of the model with two more classes
 * @returns {Eviction}
 */
export function measureEviction(settings, model, stable, guess) {
  // The other choices, "clamp" and "truncate", repair eviction, so that nobody is lost.
  if (settings.eviction !== "ignore") {
    return { dLambda: 0, offspringLost: 0, lifetimeGain: 0, evictionMatters: false };
  }
  const kept = keepingEvicted(settings, model);
  const keptGrowth = stableGrowth(added(kept.P, kept.F), guess);
  const survivorsGain = keptGrowth.value - stable.growthRate;

  const [, ...offspring] = model.subKernels;
  const offspringLost = shareEvicted(offspring, stable.w);
  const offspringGain = gainFromOffspring(model.F, stable, offspringLost);
  const mattersAlready =
    Math.max(survivorsGain, offspringGain) >= NOTABLE_D_LAMBDA || offspringLost >= NOTABLE_SHARE;

  // In a growing population λ hardly notices the old, so R0 and lifespan can be far out while dλ is
  // nil. They take two more factorisations, and so are compared only when they decide the verdict.
  let lifetimeGain = 0;
  if (!mattersAlready && model.R0 > 0) {
    const before = lifetime(model);
    const after = lifetime(kept);
    lifetimeGain = Math.max(after.R0 / before.R0 - 1, after.lifespan / before.lifespan - 1);
  }

  // A gain no larger than the numerical error in the two eigenvalues is reported as 0.
  const errorInTwoLambdas = 2 * EIGENVALUE_TOLERANCE * stable.growthRate;
  return {
    dLambda: survivorsGain > errorInTwoLambdas ? survivorsGain : 0,
    keptDistribution: keptGrowth.vector,
    offspringLost,
    lifetimeGain,
    evictionMatters: mattersAlready || lifetimeGain >= NOTABLE_SHARE,
  };
}

/**
 * P and F with two more classes: n for the survivors below the limits, and n + 1 for those above.
 * @param {Settings} settings @param {MeshModel} model @returns {KernelParts}
 */
function keepingEvicted(settings, model) {
  const [survivorsAtLimits, ...offspringAtLimits] = subKernelsAtLimits(settings, model);
  const P = withLimitColumns(model.P, [survivorsAtLimits]);
  const F = withLimitColumns(model.F, offspringAtLimits);

  // The two new rows of P catch the survivors that pass a limit, from all n + 2 classes.
  const [survivors] = model.subKernels;
  const survival = [...survivors.rates, ...survivorsAtLimits.rates];
  const columns = [...survivors.columns, ...survivorsAtLimits.columns];
  for (const [now, { below, above }] of columns.entries()) {
    P[settings.n][now] = survival[now] * below;
    P[settings.n + 1][now] = survival[now] * above;
  }
  return { P, F };
}

/**
 * The sub-kernels from two sizes, the lower and the upper limit. A rate can be impossible exactly
 * at a limit, as a variance of 0 is. `discretise` then throws a Refusal, and the midpoints of the
 * end bins stand in for the limits.
 * @param {Settings} settings @param {MeshModel} model
 */
function subKernelsAtLimits(settings, { sizes, establishment }) {
  try {
    return discretise(settings, Float64Array.of(settings.lower, settings.upper), establishment);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return discretise(settings, Float64Array.of(sizes[0], sizes[settings.n - 1]), establishment);
  }
}

/**
 * An n × n matrix, with two more columns for what plants at the limits leave, and two rows of
 * zeros.
 * @param {Matrix} matrix @param {SubKernel[]} atLimits
 */
function withLimitColumns(matrix, atLimits) {
  const n = matrix.length;
  const larger = zeros(n + 2);
  for (const [next, row] of matrix.entries()) {
    larger[next].set(row);
    for (const { rates, columns } of atLimits) {
      for (const limit of [0, 1]) {
        larger[next][n + limit] += rates[limit] * columns[limit].probabilities[next];
      }
    }
  }
  return larger;
}

/**
 * Of all that the population w produces by some transitions, the share that falls past a limit.
 * @param {SubKernel[]} subKernels @param {Vector} w
 */
function shareEvicted(subKernels, w) {
  let produced = 0;
  let evicted = 0;
  for (const { rates, columns } of subKernels) {
    const outside = columns.map(({ below, above }) => below + above);
    produced += dot(rates, w);
    evicted += sum(w.map((share, now) => share * rates[now] * outside[now]));
  }
  return produced ? evicted / produced : 0;
}

/**
 * The rise in λ, to first order, if the offspring that are lost were as valuable as the others.
 * F would grow by the share lost / (1 − lost), and λ by that share of v F w.
 * @param {Matrix} F @param {StableGrowth} stable @param {number} lost
 */
function gainFromOffspring(F, { v, w }, lost) {
  if (lost < ALL_OFFSPRING) return (dot(v, multiply(F, w)) * lost) / (1 - lost);
  return Infinity;
}

/**
 * R0, and the mean lifespan of a newborn.
 *
 * R0's eigenvector x sums to 1 and satisfies N F x = R0 x, where N is the fundamental matrix. So
 * the newborns F x live for R0 years between them, and the mean is R0 over their number.
 * @param {KernelParts} parts
 */
function lifetime({ P, F }) {
  const fundamental = fundamentalMatrix(P);
  if (!fundamental) return { R0: Infinity, lifespan: Infinity };
  const { value: R0, vector } = dominant(F, { survival: { P, fundamental } });
  const newborns = sum(multiply(F, vector));
  return { R0, lifespan: R0 / newborns };
}
