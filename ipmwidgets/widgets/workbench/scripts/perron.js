// The dominant eigenvalue of non-negative matrices, whatever their pattern.
//
// λ and R0 are both the largest r for which F·x = r·(I − P)·x: for λ, F is the whole kernel and P
// is 0. Iterating brackets r between the least and the greatest ratio of new to old entries. Where
// that is slow, or never ends because the life cycle cycles, σ·(I − P) − F is factorised. All its
// pivots are positive exactly when σ > r, and iterating with its inverse converges at once.

const TOLERANCE = 1e-8;

/** @param {Vector} x */
export function sum(x) {
  let total = 0;
  for (let i = 0; i < x.length; i++) total += x[i];
  return total;
}

/** @param {Vector} a @param {Vector} b */
export function dot(a, b, from = 0, to = a.length) {
  let total = 0;
  for (let i = from; i < to; i++) total += a[i] * b[i];
  return total;
}

/** Four rows at a time, which is twice as quick as one. @param {Matrix} A @param {Vector} x */
export function multiply(A, x) {
  const n = A.length;
  const y = new Float64Array(n);
  for (let i = 0; i < n % 4; i++) y[i] = dot(A[i], x);
  for (let i = n % 4; i < n; i += 4) {
    const [a, b, c, d] = [A[i], A[i + 1], A[i + 2], A[i + 3]];
    let p = 0;
    let q = 0;
    let r = 0;
    let s = 0;
    for (let j = 0; j < n; j++) {
      const each = x[j];
      p += a[j] * each;
      q += b[j] * each;
      r += c[j] * each;
      s += d[j] * each;
    }
    y[i] = p;
    y[i + 1] = q;
    y[i + 2] = r;
    y[i + 3] = s;
  }
  return y;
}

/** @param {number} n @returns {Matrix} */
export function zeros(n) {
  const all = new Float64Array(n * n);
  return Array.from({ length: n }, (_, i) => all.subarray(i * n, i * n + n));
}

/** @param {Matrix} A */
export function transposed(A) {
  const T = zeros(A.length);
  for (let i = 0; i < A.length; i++) for (let j = 0; j < A.length; j++) T[i][j] = A[j][i];
  return T;
}

/** a·A + b·B + c·I. @param {number} a @param {Matrix} A */
export function combined(a, A, b = 0, B = A, c = 0) {
  const C = zeros(A.length);
  for (let i = 0; i < A.length; i++) {
    const [row, first, second] = [C[i], A[i], B[i]];
    for (let j = 0; j < row.length; j++) row[j] = a * first[j] + b * second[j];
    row[i] += c;
  }
  return C;
}

/**
 * A solver of A·x = b, or null if a pivot is not positive. It overwrites A, and then b.
 * @param {Matrix} A
 */
export function factorise(A) {
  const n = A.length;
  for (let k = 0; k < n; k++) {
    const top = A[k];
    if (!(top[k] > 0)) return null;
    for (let i = k + 1; i < n; i++) {
      const row = A[i];
      if (row[k] === 0) continue;
      row[k] /= top[k];
      const share = row[k];
      for (let j = k + 1; j < n; j++) row[j] -= share * top[j];
    }
  }
  return (/** @type {Vector} */ b) => {
    for (let i = 0; i < n; i++) b[i] -= dot(A[i], b, 0, i);
    for (let i = n - 1; i >= 0; i--) b[i] = (b[i] - dot(A[i], b, i + 1)) / A[i][i];
    return b;
  };
}

/** The least and the greatest, leaving out entries near underflow. @param {Vector} next @param {Vector} now */
function ratios(next, now) {
  let least = Infinity;
  let most = 0;
  for (let i = 0; i < now.length; i++) {
    const ratio = next[i] / now[i];
    if (now[i] > 1e-250 && ratio < least) least = ratio;
    if (now[i] > 1e-250 && ratio > most) most = ratio;
  }
  return [least, most];
}

/**
 * r, which is NaN if the numbers overflow, and its vector, which sums to 1.
 * @param {Matrix} F @param {Vector} [guess] Used if it has everyone in it, which the bounds need
 * @param {{P: Matrix, solve: (b: Vector) => Vector}} [lives] P, and the solver of I − P
 */
export function dominant(F, guess, lives) {
  const n = F.length;
  const usable = guess?.length === n && guess.every((share) => share > 1e-60);
  const vector = usable ? Float64Array.from(guess) : new Float64Array(n).fill(1 / n);
  let [low, high] = [0, Infinity];
  let solve = lives?.solve;
  let shift = Infinity;
  const known = () => high - low <= TOLERANCE * low;
  /** @param {number} ratio */
  const root = (ratio) => (shift < Infinity ? shift / (1 + 1 / ratio) : ratio);
  for (let round = 0; round < 200; round++) {
    for (let step = 0; step < (round ? 6 : Math.max(n + 1, 80)); step++) {
      const moved = multiply(F, vector);
      const next = solve ? solve(moved) : moved;
      const total = sum(next);
      if (total === 0 && !round) return { value: 0, vector: next };
      if (!(total > 0 && total < Infinity)) break;
      const [least, most] = ratios(next, vector);
      for (let i = 0; i < n; i++) vector[i] = next[i] / total;
      [low, high] = [Math.max(low, root(least)), Math.min(high, root(most))];
      if (known() && !round) break;
    }
    if (known() && (!round || shift <= high * (1 + 1e-6)))
      return { value: (low + high) / 2, vector };
    if (high === Infinity) break;
    if (high < 1e-100) return { value: 0, vector: vector.fill(0) };
    const middle = Math.sqrt(Math.max(low, high * 1e-6) * high);
    const trial = round % 2 && !known() ? middle : high * (1 + 1e-9);
    const inverse = factorise(combined(-1, F, lives ? -trial : 0, lives?.P, trial));
    if (inverse) [solve, shift, high] = [inverse, trial, Math.min(high, trial)];
    else low = trial;
  }
  return { value: NaN, vector };
}
