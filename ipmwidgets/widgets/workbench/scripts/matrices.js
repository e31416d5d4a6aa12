// The little linear algebra that the workbench needs. Every matrix is square, and is a list of
// rows.

/** @param {Vector} x */
export function sum(x) {
  let total = 0;
  for (let i = 0; i < x.length; i++) total += x[i];
  return total;
}

/**
 * The sum of x[i] y[i], for i from `start` to just before `end`.
 * @param {Vector} x @param {Vector} y
 */
export function dot(x, y, start = 0, end = x.length) {
  let total = 0;
  for (let i = start; i < end; i++) total += x[i] * y[i];
  return total;
}

/**
 * The product A x. It takes four rows at a time, which is twice as quick as taking one.
 * @param {Matrix} A @param {Vector} x
 */
export function multiply(A, x) {
  const n = A.length;
  const product = new Float64Array(n);
  const spareRows = n % 4;
  for (let i = 0; i < spareRows; i++) product[i] = dot(A[i], x);
  for (let i = spareRows; i < n; i += 4) {
    const row0 = A[i];
    const row1 = A[i + 1];
    const row2 = A[i + 2];
    const row3 = A[i + 3];
    let total0 = 0;
    let total1 = 0;
    let total2 = 0;
    let total3 = 0;
    for (let j = 0; j < n; j++) {
      const entry = x[j];
      total0 += row0[j] * entry;
      total1 += row1[j] * entry;
      total2 += row2[j] * entry;
      total3 += row3[j] * entry;
    }
    product[i] = total0;
    product[i + 1] = total1;
    product[i + 2] = total2;
    product[i + 3] = total3;
  }
  return product;
}

/** An n × n matrix of zeros, in one block of memory. @param {number} n @returns {Matrix} */
export function zeros(n) {
  const entries = new Float64Array(n * n);
  return Array.from({ length: n }, (_, i) => entries.subarray(i * n, i * n + n));
}

/** @param {Matrix} A */
export function transposed(A) {
  const transpose = zeros(A.length);
  for (let i = 0; i < A.length; i++) {
    for (let j = 0; j < A.length; j++) transpose[i][j] = A[j][i];
  }
  return transpose;
}

/**
 * The matrix a A + b B.
 * @param {number} a @param {Matrix} A @param {number} b @param {Matrix} B
 */
export function weightedSum(a, A, b, B) {
  const total = zeros(A.length);
  for (let i = 0; i < A.length; i++) {
    const row = total[i];
    const rowOfA = A[i];
    const rowOfB = B[i];
    for (let j = 0; j < row.length; j++) row[j] = a * rowOfA[j] + b * rowOfB[j];
  }
  return total;
}

/** The matrix A + B. @param {Matrix} A @param {Matrix} B */
export const added = (A, B) => weightedSum(1, A, 1, B);

/** The matrix a A. @param {number} a @param {Matrix} A */
export const scaled = (a, A) => weightedSum(a, A, 0, A);

/** Turn A into A + c I, in place. @param {Matrix} A @param {number} c */
export function addToDiagonal(A, c) {
  for (let i = 0; i < A.length; i++) A[i][i] += c;
}

/**
 * Factorise A = L U in place, by Gaussian elimination with no exchange of rows.
 *
 * Returns a function that solves A x = b, or null if a pivot is not positive. Every matrix given
 * here has the form c I − B, with B non-negative. Its pivots are all positive exactly when c
 * exceeds the dominant eigenvalue of B, so null tells the caller that c does not exceed it.
 * @param {Matrix} A @returns {Solver | null}
 */
export function factorise(A) {
  const n = A.length;
  for (let k = 0; k < n; k++) {
    const pivotRow = A[k];
    // The test is written as a negation so that a pivot of NaN fails it too.
    if (!(pivotRow[k] > 0)) return null;
    for (let i = k + 1; i < n; i++) {
      const row = A[i];
      if (row[k] === 0) continue;
      const multiplier = row[k] / pivotRow[k];
      row[k] = multiplier; // L is kept below the diagonal, where U has zeros
      for (let j = k + 1; j < n; j++) row[j] -= multiplier * pivotRow[j];
    }
  }
  return (b) => {
    // Substitute forwards through L, and then backwards through U.
    for (let i = 0; i < n; i++) b[i] -= dot(A[i], b, 0, i);
    for (let i = n - 1; i >= 0; i--) b[i] = (b[i] - dot(A[i], b, i + 1)) / A[i][i];
    return b;
  };
}

/**
 * A function that multiplies a vector by the fundamental matrix, N = (I − P)⁻¹.
 * It is null if there is no such matrix, because some individuals never die.
 * @param {Matrix} P
 */
export function fundamentalMatrix(P) {
  const identityLessP = scaled(-1, P);
  addToDiagonal(identityLessP, 1);
  return factorise(identityLessP);
}
