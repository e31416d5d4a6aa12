// From the settings to λ, w, v, R0 and the equilibrium, defined as in the library's analysis/.
//
//     K = P + F,    K w = λ w,    v K = λ v,    R0 = the dominant eigenvalue of F (I − P)⁻¹
//
// Crowding is the density dependence: the more seeds the population sets, the smaller is each
// seed's chance to establish. A population is "rare" when it is too small to be crowded.
import { meshPoints } from "./bins.js";
import { discretise, kernelMatrix } from "./discretise.js";
import { measureEviction } from "./eviction.js";
import { added, dot, fundamentalMatrix, scaled, sum, transposed } from "./matrices.js";
import { periodicity } from "./periodicity.js";
import { dominant, stableGrowth } from "./perron.js";
import { establishmentAmong, seedSet } from "./rates.js";

// A longer life needs a mortality so near rounding error that R0 would mean nothing.
const LONGEST_LIFESPAN = 1e10;
// An equilibrium with more seeds than this counts as none, as in the library's search for one.
const MOST_SEEDS = 1e15;

/**
 * Everything that the workbench reports. Settings that make no model throw a Refusal, which is an
 * error that is shown to the reader.
 * @param {Settings} settings
 * @param {Result | null} [previous] The result for similar settings, whose vectors speed the search
 * @returns {Result}
 */
export function analyse(settings, previous) {
  const model = meshModel(settings);
  const K = added(model.P, model.F);
  const stable = eigenAnalysis(K, previous);

  let { allSeeds } = model;
  // `allSeeds` is NaN if there is no equilibrium, and λ is then the growth rate when rare.
  const diesOut = settings.density_dependent && Number.isNaN(allSeeds) && stable.growthRate < 1;
  if (diesOut) allSeeds = 0;
  // At equilibrium the population has the structure w, so its seeds give its size.
  const total = diesOut ? 0 : allSeeds / dot(model.seedSets, stable.w);

  return {
    ...model,
    ...stable,
    ...periodicity(K, stable),
    ...measureEviction(settings, model, stable, previous?.keptDistribution),
    allSeeds,
    total,
    faults: model.subKernels.map(({ fault }) => fault).filter(Boolean),
  };
}

/**
 * The kernel on the mesh. A crowded population is taken at its equilibrium, or when rare if it has
 * none.
 *
 * The equilibrium needs no search. Among S seeds, establishment is S^(−crowding), and R0 is
 * proportional to establishment. So R0 falls from its value when rare to 1 at S = R0^(1/crowding).
 * @param {Settings} settings @returns {MeshModel}
 */
function meshModel(settings) {
  const sizes = meshPoints(settings);
  const seedSets = sizes.map((size) => seedSet(settings, size));
  // Among 0 seeds there is no crowding, so this is a seed's chance when the population is rare.
  const establishment = establishmentAmong(settings, 0);
  const subKernels = discretise(settings, sizes, establishment);
  const [survivors, ...offspring] = subKernels;
  const P = kernelMatrix([survivors]);
  const rareF = kernelMatrix(offspring);
  const { R0, someNeverDie } = netReproductiveRate(P, rareF);
  const model = {
    sizes,
    seedSets,
    subKernels,
    establishment,
    P,
    F: rareF,
    rareF,
    R0,
    allSeeds: NaN,
  };

  const seedsAtEquilibrium = R0 ** (1 / settings.crowding);
  if (settings.density_dependent && R0 > 1 && seedsAtEquilibrium <= MOST_SEEDS) {
    model.allSeeds = seedsAtEquilibrium;
    model.establishment = 1 / R0;
    model.R0 = 1;
    model.F = scaled(model.establishment, rareF);
    for (const subKernel of offspring) {
      subKernel.rates = subKernel.rates.map((rate) => rate * model.establishment);
    }
  }
  if (someNeverDie) model.R0 = NaN;
  return model;
}

/**
 * R0, and whether some individuals as good as never die.
 *
 * Transposing leaves R0 as it is, and lets one factorisation give the lifespans too, since they are
 * the column sums of the fundamental matrix.
 * @param {Matrix} P @param {Matrix} F
 */
function netReproductiveRate(P, F) {
  if (F.every((row) => sum(row) === 0)) return { R0: 0, someNeverDie: false };
  const transposedP = transposed(P);
  // This is a function that multiplies a vector by (I − Pᵀ)⁻¹, or null if some never die.
  const fundamental = fundamentalMatrix(transposedP);
  if (!fundamental) return { R0: NaN, someNeverDie: true };

  const lifespans = fundamental(new Float64Array(P.length).fill(1));
  const someNeverDie = !lifespans.every((lifespan) => lifespan < LONGEST_LIFESPAN);
  const { value } = dominant(transposed(F), { survival: { P: transposedP, fundamental } });
  return { R0: value, someNeverDie };
}

/**
 * λ, with the right eigenvector w and the left eigenvector v.
 * @param {Matrix} K @param {Result | null} [previous] @returns {StableGrowth}
 */
function eigenAnalysis(K, previous) {
  const { value: growthRate, vector: w } = stableGrowth(K, previous?.w);
  // The left eigenvector of K is the right eigenvector of its transpose.
  const left = stableGrowth(transposed(K), previous?.v).vector;
  const overlap = dot(left, w);
  // v is scaled so that v · w = 1. When λ is 0 the overlap is 0 too, and v is left unscaled.
  const v = overlap ? left.map((value) => value / overlap) : left;
  return { growthRate, w, v };
}
