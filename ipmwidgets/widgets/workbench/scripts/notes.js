// The sentences under λ and R0: what a reader must know before trusting the numbers.
//
// w is the stable distribution, and v is reproductive value. Crowding is density dependence in the
// establishment of seeds. The type Result, in types.d.ts, says what each number of a result is.
import { binWidth } from "./bins.js";
import { NOTABLE_D_LAMBDA, NOTABLE_SHARE } from "./eviction.js";
import { brief, percent } from "./numbers.js";

// A smaller share of plants lost at the limits is not worth a reader's attention.
export const LEAST_LOSS_MENTIONED = 0.001;

/** Every warning about a result, as sentences. @param {Settings} settings @param {Result} result */
export function warnings(settings, result) {
  const notes = [meshNote(settings, result)];
  if (settings.establishment > 1 && !settings.density_dependent) {
    notes.push("Establishment is above 1, so each seed makes more than one plant.");
  }
  notes.push(structureNote(result));
  if (Number.isNaN(result.R0)) {
    notes.push("Some individuals never die, so R0 is undefined. Keep survival below 1.");
  }
  if (settings.density_dependent) notes.push(crowdingNote(settings, result));
  return notes.filter(Boolean);
}

/**
 * The first sign that the bins are too wide, or "".
 * @param {Settings} settings @param {Result} result
 */
function meshNote(settings, { faults, subKernels }) {
  if (faults.length > 0) return faults[0];
  const [survivors] = subKernels;
  const width = binWidth(settings);
  const growthIsNarrow = survivors.columns.some(({ distribution }) => distribution.sd < width);
  if (growthIsNarrow && settings.rule === "cumulative") {
    return "The bins are wider than the SD of growth. Double them, and see if λ changes.";
  }
  return "";
}

/** Why a population may not settle on w, or "". @param {Result} result */
function structureNote({ growthRate, tied, period }) {
  if (growthRate === 0) {
    return (
      "Every population dies out within a finite time (λ = 0), so there is no w and no v. " +
      "Check that someone survives or reproduces within the limits."
    );
  }
  if (tied) {
    return (
      "The life cycle falls into parts that grow equally fast, so the long-run structure can " +
      "depend on the start, and λ has no sensitivities."
    );
  }
  if (period > 1) {
    return (
      `The structure cycles with period ${period}. λ and w are averages over a cycle, and a ` +
      "population that starts elsewhere never settles on w."
    );
  }
  return "";
}

/**
 * Why a crowded population may not settle, or "".
 * @param {Settings} settings @param {Result} result
 */
function crowdingNote(settings, { allSeeds, growthRate }) {
  // `allSeeds` is the seeds at equilibrium: NaN with no equilibrium, or 0 after extinction.
  if (Number.isNaN(allSeeds)) {
    return "Crowding does not stop the growth below 1e15 seeds. Strengthen it.";
  }
  if (allSeeds === 0) {
    return `The population cannot persist: λ is ${brief(growthRate, 4)} even when rare.`;
  }
  // Recruits are seeds to the power 1 − crowding, so with crowding above 1 more seeds give fewer
  // recruits.
  if (settings.crowding > 1) {
    return "Crowding this strong overshoots. Play the population to see if it settles.";
  }
  return "";
}

/** Whether eviction matters, and why. @param {Settings} settings @param {Result} result */
export function evictionNote(settings, { dLambda, offspringLost, lifetimeGain, evictionMatters }) {
  if (settings.eviction !== "ignore") {
    const repaired = settings.eviction === "clamp" ? "clamped" : "truncated";
    return `Nobody is evicted, because the tails are ${repaired}.`;
  }
  if (lifetimeGain >= NOTABLE_SHARE) {
    const effect = lifetimeGain < 10 ? `by ${percent(lifetimeGain)}` : "more than tenfold";
    return (
      "Eviction matters: it hardly changes λ, but keeping the survivors lost at the limits would " +
      `raise R0 or lifespan ${effect}.`
    );
  }
  if (evictionMatters && dLambda < NOTABLE_D_LAMBDA) {
    return `Eviction matters: ${percent(offspringLost)} of offspring are born outside the limits.`;
  }
  const verdict = evictionMatters ? "Eviction matters" : "Eviction hardly changes λ";
  const gain = dLambda < 0.0001 ? "less than 0.0001" : brief(dLambda, 2);
  const sentence = `${verdict}: keeping the survivors lost at the limits would raise λ by ${gain}`;
  if (offspringLost < LEAST_LOSS_MENTIONED) return `${sentence}.`;
  return `${sentence}, and ${percent(offspringLost)} of offspring are born outside them.`;
}
