// The dominant eigenvalue (the Perron root) of non-negative matrices, wherever their zeros lie.
//
// λ and R0 are both the largest r for which
//
//     F x = r (I − P) x
//
// For R0, F is reproduction and P is survival. For λ, F is the whole kernel and P is 0.
//
// Power iteration is tried first. It replaces x by (I − P)⁻¹ F x, and at every step r lies between
// the least and the greatest ratio of a new entry to its old one (the Collatz–Wielandt bounds).
//
// Those bounds close slowly if a second eigenvalue is nearly as large, and never if the life cycle
// is periodic. Then shifted inverse iteration takes over. For a shift σ above r, it replaces x by
// (σ (I − P) − F)⁻¹ F x. That has the same eigenvector, with the eigenvalue r / (σ − r), which
// dwarfs all others once σ is close to r. The matrix can be factorised with positive pivots exactly
// when σ > r (it is then a non-singular M-matrix, given that everyone dies in the end). So each
// shift that is tried also tightens one bound, and trying shifts between the bounds is a bisection.
import { addToDiagonal, factorise, multiply, scaled, sum, weightedSum } from "./matrices.js";
import { Refusal } from "./refusal.js";

// r is known when its bounds differ by this share of it, which is far finer than any digit shown.
export const EIGENVALUE_TOLERANCE = 1e-8;
// Power steps cost little beside a factorisation, so at least this many are tried first.
const FEWEST_POWER_STEPS = 80;
// A good shift converges in a few steps. After this many, a closer shift is the better use of time.
const STEPS_PER_SHIFT = 6;
// This many rounds are enough for bisection to close any bounds. A need for more would mean that
// the numbers have overflowed.
const MOST_ROUNDS = 200;
// A shift is put this share above the upper bound. A shift equal to r would make the matrix
// singular, and the bound itself may equal r.
const SHIFT_MARGIN = 1e-9;
// Bisection can settle r before x. x is trusted once it comes from a shift within this share of r.
const CLOSE_SHIFT = 1e-6;
// The lower bound may be 0, so bisection takes it to be at least this share of the upper bound.
const LEAST_LOWER_BOUND = 1e-6;
// Bisection never reaches 0, so an upper bound below this is taken to mean that r is 0.
const VANISHING_EIGENVALUE = 1e-100;
// A smaller entry of x is near underflow, where its ratio has too few digits to serve as a bound.
const LEAST_TRUSTED_ENTRY = 1e-250;
// The bounds hold only for a positive x, so a guess is used only if every entry is above this.
const LEAST_GUESSED_ENTRY = 1e-60;

/**
 * An eigenvalue and its vector, which sums to 1 unless the value is 0.
 * @typedef {{value: number, vector: Vector}} Eigenpair
 */
/** @typedef {{P: Matrix, fundamental: Solver}} Survival P, and multiplication by (I − P)⁻¹. */

/** The state of a search for r: the vector x so far, the bounds on r, and the present shift. */
class PerronSearch {
  low = 0;
  high = Infinity;
  /** σ, which is null during power iteration. @type {number | null} */
  shift = null;

  /** @param {Matrix} F @param {Vector} vector @param {Survival} [survival] */
  constructor(F, vector, survival) {
    this.F = F;
    this.P = survival?.P;
    this.vector = vector;
    /**
     * The function that each step applies to F x. It multiplies by (I − P)⁻¹ or, once there is a
     * shift, by (σ (I − P) − F)⁻¹. It is undefined while P is 0 and there is no shift.
     */
    this.solve = survival?.fundamental;
  }

  get boundsHaveMet() {
    return this.high - this.low <= EIGENVALUE_TOLERANCE * this.low;
  }

  get shiftIsClose() {
    return this.shift !== null && this.shift <= this.high * (1 + CLOSE_SHIFT);
  }

  /** @returns {Eigenpair} */
  get estimate() {
    return { value: (this.low + this.high) / 2, vector: this.vector };
  }

  /**
   * Iterate once and tighten the bounds. Return "moved"; or "vanished" if the new vector is 0, or
   * "overflowed" if it is too large to hold.
   */
  step() {
    const product = multiply(this.F, this.vector);
    const next = this.solve ? this.solve(product) : product;
    const total = sum(next);
    if (total === 0) return "vanished";
    if (!(total > 0 && total < Infinity)) return "overflowed";

    const { least, greatest } = ratioBounds(next, this.vector);
    this.low = Math.max(this.low, this.#unshifted(least));
    this.high = Math.min(this.high, this.#unshifted(greatest));
    for (let i = 0; i < next.length; i++) this.vector[i] = next[i] / total;
    return "moved";
  }

  /**
   * The r for which a step multiplies x by `ratio`, from ratio = r / (σ − r).
   * @param {number} ratio
   */
  #unshifted(ratio) {
    return this.shift === null ? ratio : this.shift / (1 + 1 / ratio);
  }

  /**
   * Adopt a shift if it proves to be above r. Otherwise it is a lower bound.
   * @param {number} shift
   */
  tryShift(shift) {
    const { F, P } = this;
    // The matrix is σ (I − P) − F.
    const shifted = P ? weightedSum(-1, F, -shift, P) : scaled(-1, F);
    addToDiagonal(shifted, shift);
    // `factorise` gives null if a pivot is not positive, which means that σ is not above r.
    const solve = factorise(shifted);
    if (solve) {
      this.solve = solve;
      this.shift = shift;
      this.high = Math.min(this.high, shift);
    } else {
      this.low = shift;
    }
  }
}

/** The least and the greatest of next[i] / now[i]. @param {Vector} next @param {Vector} now */
function ratioBounds(next, now) {
  let least = Infinity;
  let greatest = 0;
  for (let i = 0; i < now.length; i++) {
    if (now[i] > LEAST_TRUSTED_ENTRY) {
      const ratio = next[i] / now[i];
      if (ratio < least) least = ratio;
      if (ratio > greatest) greatest = ratio;
    }
  }
  return { least, greatest };
}

/**
 * The largest r for which F x = r (I − P) x, and its x. The value is NaN if the numbers overflow.
 * @param {Matrix} F
 * @param {{guess?: Vector, survival?: Survival}} options A vector near x; and P, if it is not 0
 * @returns {Eigenpair}
 */
export function dominant(F, { guess, survival }) {
  const n = F.length;
  const isUsable = guess?.length === n && guess.every((entry) => entry > LEAST_GUESSED_ENTRY);
  const start = isUsable ? Float64Array.from(guess) : new Float64Array(n).fill(1 / n);
  const search = new PerronSearch(F, start, survival);

  // If r is 0, the vector vanishes within n steps.
  const powerSteps = Math.max(n + 1, FEWEST_POWER_STEPS);
  for (let step = 0; step < powerSteps; step++) {
    const outcome = search.step();
    if (outcome === "vanished") return { value: 0, vector: new Float64Array(n) };
    if (outcome === "overflowed") break;
    if (search.boundsHaveMet) return search.estimate;
  }
  return inverseIteration(search);
}

/**
 * Finish a search by shifted inverse iteration.
 *
 * Two kinds of shift take turns. One is just above the upper bound, and converges fast if that
 * bound is good. The other bisects the bounds on a log scale, and makes progress even if the upper
 * bound is poor.
 * @param {PerronSearch} search @returns {Eigenpair}
 */
function inverseIteration(search) {
  for (let round = 1; round < MOST_ROUNDS; round++) {
    const { low, high } = search;
    if (high === Infinity) break;
    if (high < VANISHING_EIGENVALUE) return { value: 0, vector: search.vector.fill(0) };

    const bisects = round % 2 === 0 && !search.boundsHaveMet;
    if (bisects) search.tryShift(Math.sqrt(Math.max(low, high * LEAST_LOWER_BOUND) * high));
    else search.tryShift(high * (1 + SHIFT_MARGIN));

    for (let step = 0; step < STEPS_PER_SHIFT; step++) {
      if (search.step() !== "moved") break;
    }
    if (search.boundsHaveMet && search.shiftIsClose) return search.estimate;
  }
  return { value: NaN, vector: search.vector };
}

/**
 * λ and w, for which K w = λ w. A kernel whose numbers overflow is refused.
 * @param {Matrix} K @param {Vector} [guess] A vector near w
 */
export function stableGrowth(K, guess) {
  const eigenpair = dominant(K, { guess });
  if (Number.isNaN(eigenpair.value)) {
    throw new Refusal(
      "λ cannot be computed: the kernel's entries span too many orders of magnitude. Check the " +
        "rates at the limits, and consider a floor or ceiling.",
    );
  }
  return eigenpair;
}
