// λ, w, v, R0, eviction and the equilibrium, defined as in the library's analysis/.
import { binWidth, discretise, meshPoints } from "./mesh.js";
import { combined, dominant, dot, factorise, multiply, sum, transposed, zeros } from "./perron.js";
import { establishing, seedSet } from "./rates.js";
import { brief, Refusal } from "./text.js";

/** @typedef {ReturnType<typeof analyse>} Result */

/** @param {Transition[]} transitions */
function summed(transitions) {
  const K = zeros(transitions[0].rates.length);
  for (const { rates, columns } of transitions) {
    for (const [j, { shares }] of columns.entries()) {
      for (let i = 0; i < K.length; i++) K[i][j] += rates[j] * shares[i];
    }
  }
  return K;
}

/** @param {Matrix} K @param {Vector} [guess] */
function solved(K, guess) {
  const eigen = dominant(K, guess);
  if (Number.isNaN(eigen.value)) {
    throw new Refusal(
      "λ cannot be computed: the kernel's entries span too many orders of magnitude. Check the " +
        "rates at the limits, and consider a floor or ceiling.",
    );
  }
  return eigen;
}

/** R0, and whether some individuals as good as never die. @param {Matrix} P @param {Matrix} F */
function netRate(P, F) {
  if (F.every((row) => sum(row) === 0)) return { value: 0, immortal: false };
  const back = transposed(P);
  const solve = factorise(combined(-1, back, 0, back, 1));
  if (!solve) return { value: NaN, immortal: true };
  const immortal = !(Math.max(...solve(new Float64Array(P.length).fill(1))) < 1e10);
  return { value: dominant(transposed(F), undefined, { P: back, solve }).value, immortal };
}

/** The period of the life cycle, and whether two parts tie. @param {Matrix} K @param {Vector} share */
function pattern(K, share) {
  /** @param {number} a @param {number} b @returns {number} */
  const divisor = (a, b) => (b ? divisor(b, a % b) : a);
  const queue = [share.indexOf(Math.max(...share))];
  const level = share.map((_, i) => (i === queue[0] ? 0 : -1));
  let period = 0;
  for (const j of queue) {
    const depth = level[j] + 1;
    for (let i = 0; i < K.length; i++) {
      if (!(K[i][j] > 0 && share[i] > 1e-14)) continue;
      if (level[i] < 0) {
        level[i] = depth;
        queue.push(i);
      }
      if (period !== 1) period = divisor(period, Math.abs(depth - level[i]));
    }
  }
  const apart = sum(share.filter((_, i) => level[i] < 0));
  return { period: Math.max(period, 1), tied: apart > 1e-6 };
}

/**
 * P and F with two more classes, for the survivors below and above the limits.
 * @param {Settings} s @param {Matrix[]} parts @param {Transition} survivors
 * @param {number} establishment @param {Vector} sizes
 */
function ifKept(s, parts, survivors, establishment, sizes) {
  let edges;
  try {
    edges = discretise(s, Float64Array.of(s.lower, s.upper), establishment);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    edges = discretise(s, Float64Array.of(sizes[0], sizes[s.n - 1]), establishment);
  }
  const [P, F] = [edges.slice(0, 1), edges.slice(1)].map((transitions, part) => {
    const bordered = zeros(s.n + 2);
    for (const [i, row] of parts[part].entries()) {
      bordered[i].set(row);
      for (const { rates, columns } of transitions) {
        for (const k of [0, 1]) bordered[i][s.n + k] += rates[k] * columns[k].shares[i];
      }
    }
    return bordered;
  });
  const rates = [...survivors.rates, ...edges[0].rates];
  for (const [j, { below, above }] of [...survivors.columns, ...edges[0].columns].entries()) {
    P[s.n][j] = rates[j] * below;
    P[s.n + 1][j] = rates[j] * above;
  }
  return [P, F];
}

/** R0 and a newborn's lifespan. @param {Matrix[]} parts P and F */
function lifetime([P, F]) {
  const solve = factorise(combined(-1, P, 0, P, 1));
  if (!solve) return [Infinity, Infinity];
  const { value, vector: cohort } = dominant(F, undefined, { P, solve });
  return [value, value / sum(multiply(F, cohort))];
}

/** The greater of the proportional rises in those two. @param {Matrix[]} now @param {Matrix[]} kept */
function lifetimeGain(now, kept) {
  const before = lifetime(now);
  return Math.max(...lifetime(kept).map((after, i) => after / before[i] - 1));
}

/** Of a population's flow through some transitions, the share that passes a limit. */
function shareLost(/** @type {Transition[]} */ transitions, /** @type {Vector} */ w) {
  let [all, lost] = [0, 0];
  for (const { rates, columns } of transitions) {
    all += dot(rates, w);
    lost += sum(w.map((each, j) => each * rates[j] * (columns[j].below + columns[j].above)));
  }
  return all ? lost / all : 0;
}

/**
 * Everything that the workbench reports. A crowded population is taken at its equilibrium, or when
 * rare if it has none. `seeds` and `total` are 0 if it dies out, and NaN if nothing stops it.
 * @param {Settings} s
 * @param {{w: Vector, v: Vector, kept?: Vector} | null} [last] A result nearby, to start from
 */
export function analyse(s, last) {
  const sizes = meshPoints(s);
  const weights = sizes.map((size) => seedSet(s, size));
  let establishment = establishing(s, 0);
  const transitions = discretise(s, sizes, establishment);
  const [survivors, ...births] = transitions;
  const P = summed([survivors]);
  const rare = summed(births);
  const lives = netRate(P, rare);
  let [F, R0, seeds] = [rare, lives.value, NaN];
  // R0 is proportional to establishment, so the equilibrium needs no search.
  if (s.density_dependent && R0 > 1 && R0 ** (1 / s.crowding) <= 1e15) {
    [seeds, establishment, R0] = [R0 ** (1 / s.crowding), 1 / R0, 1];
    F = combined(establishment, rare);
    for (const each of births) each.rates = each.rates.map((rate) => rate * establishment);
  }
  const K = combined(1, P, 1, F);
  const { value: growthRate, vector: w } = solved(K, last?.w);
  if (s.density_dependent && Number.isNaN(seeds) && growthRate < 1) seeds = 0;
  const left = solved(transposed(K), last?.v).vector;
  const overlap = dot(left, w) || 1;
  const v = left.map((value) => value / overlap);

  const leaks = s.eviction === "ignore";
  const wide = leaks ? ifKept(s, [P, F], survivors, establishment, sizes) : undefined;
  const kept = wide && solved(combined(1, wide[0], 1, wide[1]), last?.kept);
  const gain = kept ? kept.value - growthRate : 0;
  const offspringLost = leaks ? shareLost(births, w) : 0;
  const offspringGain =
    offspringLost < 1 - 1e-9
      ? (dot(v, multiply(F, w)) * offspringLost) / (1 - offspringLost)
      : Infinity;
  const plain = Math.max(gain, offspringGain) >= 0.001 || offspringLost >= 0.01;
  const shortened = wide && !plain && R0 > 0 && !lives.immortal ? lifetimeGain([P, F], wide) : 0;
  const shares = w.map((each, i) => each * v[i]);
  return {
    ...{ sizes, weights, transitions, establishment, K, P, F, rare, growthRate, w, v, seeds },
    R0: lives.immortal ? NaN : R0,
    ...(growthRate ? pattern(K, shares) : { period: 1, tied: false }),
    total: seeds && seeds / dot(weights, w),
    dLambda: gain > 2e-8 * growthRate ? gain : 0,
    kept: kept?.vector,
    offspringLost,
    shortened,
    evictionMatters: plain || shortened >= 0.01,
    faults: transitions.map(({ fault }) => fault).filter(Boolean),
  };
}

/** What a reader must know before trusting the numbers. @param {Settings} s @param {Result} r */
export function warnings(s, r) {
  const notes = r.faults.slice(0, 1);
  const wide = r.transitions[0].columns.some(({ distribution }) => distribution.sd < binWidth(s));
  if (wide && s.rule === "cumulative" && !notes.length) {
    notes.push("The bins are wider than the SD of growth. Double them, and see if λ changes.");
  }
  if (s.establishment > 1 && !s.density_dependent) {
    notes.push("Establishment is above 1, so each seed makes more than one plant.");
  }
  if (r.growthRate === 0) {
    notes.push(
      "Every population dies out within a finite time (λ = 0), so there is no w and no v. " +
        "Check that someone survives or reproduces within the limits.",
    );
  } else if (r.tied) {
    notes.push(
      "The life cycle falls into parts that grow equally fast, so the long-run structure can " +
        "depend on the start, and λ has no sensitivities.",
    );
  } else if (r.period > 1) {
    notes.push(
      `The structure cycles with period ${r.period}. λ and w are averages over a cycle, and a ` +
        "population that starts elsewhere never settles on w.",
    );
  }
  if (Number.isNaN(r.R0)) {
    notes.push("Some individuals never die, so R0 is undefined. Keep survival below 1.");
  }
  if (s.density_dependent && Number.isNaN(r.seeds)) {
    notes.push("Crowding does not stop the growth below 1e15 seeds. Strengthen it.");
  } else if (s.density_dependent && r.seeds === 0) {
    notes.push(`The population cannot persist: λ is ${brief(r.growthRate, 4)} even when rare.`);
  } else if (s.density_dependent && s.crowding > 1) {
    notes.push("Crowding this strong overshoots. Play the population to see if it settles.");
  }
  return notes;
}
