// Numbers as a reader wants them, and the error that says why there are none.

/** Settings make no model, or a link cannot be read. The message is for the reader. */
export class Refusal extends Error {}

/** @param {number} value */
export const rounded = (value, digits = 3) => Number(value.toPrecision(digits));

/** A few significant digits. @param {number} value */
export function brief(value, digits = 3) {
  const size = Math.abs(value);
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "undefined" : "infinite";
  let text = String(rounded(value, digits));
  if (size >= 1e6 || (size && size < 1e-4)) text = rounded(value, digits).toExponential();
  else if (size >= 1000) text = rounded(value, digits).toLocaleString("en");
  return text.replace("e+", "e").replaceAll("-", "−");
}

/** A result, written as the library writes it. @param {number} value */
export function precise(value) {
  if (value >= 1e9 || value < 0.001) return brief(value, value < 1 ? 2 : 3);
  if (value >= 1000) return Math.round(value).toLocaleString("en");
  return value.toFixed(value >= 100 ? 1 : value >= 10 ? 2 : 4);
}

/** @param {number} share */
export const percent = (share) => (share < 1e-4 ? "under 0.01%" : `${brief(100 * share, 2)}%`);
