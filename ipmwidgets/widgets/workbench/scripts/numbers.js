// Small operations on single numbers, and numbers written for a reader.

/**
 * The value, held within two bounds.
 * @param {number} value @param {number} least @param {number} most
 */
export const clip = (value, least, most) => Math.min(Math.max(value, least), most);

/** The value, to some significant digits. @param {number} value */
export const rounded = (value, digits = 3) => Number(value.toPrecision(digits));

/** A number to a few significant digits, such as 0.127, 4,440 or −2.5e7. @param {number} value */
export function brief(value, digits = 3) {
  if (Number.isNaN(value)) return "undefined";
  if (!Number.isFinite(value)) return "infinite";
  const magnitude = Math.abs(value);
  const short = rounded(value, digits);
  let text = String(short);
  if (magnitude >= 1e6 || (magnitude > 0 && magnitude < 1e-4)) text = short.toExponential();
  else if (magnitude >= 1000) text = short.toLocaleString("en");
  return text.replace("e+", "e").replaceAll("-", "−");
}

/**
 * A result such as λ, with the digits that the library's summaries give it.
 * @param {number} value
 */
export function precise(value) {
  if (value < 0.001) return brief(value, 2);
  if (value >= 1e9) return brief(value, 3);
  if (value >= 1000) return Math.round(value).toLocaleString("en");
  if (value >= 100) return value.toFixed(1);
  if (value >= 10) return value.toFixed(2);
  return value.toFixed(4);
}

/** A share of 1, written as a percentage. @param {number} share */
export const percent = (share) => (share < 1e-4 ? "under 0.01%" : `${brief(100 * share, 2)}%`);
