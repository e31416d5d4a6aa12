// The mesh: n bins of equal width between the lower and the upper limit of size.
import { brief } from "./numbers.js";
import { Refusal } from "./refusal.js";

/** @param {Settings} settings */
export const binWidth = ({ lower, upper, n }) => (upper - lower) / n;

/** The midpoint of each bin. Limits that make no mesh are refused. @param {Settings} settings */
export function meshPoints(settings) {
  const { lower, upper, n, floor, ceiling } = settings;
  if (!(lower < upper)) {
    throw new Refusal(
      `The lower limit (${brief(lower)}) must be below the upper limit (${brief(upper)}).`,
    );
  }
  // A plant below the floor, or above the ceiling, has the rates of a plant at that size. Either
  // may be null, which means that there is none.
  const smallestHeld = Math.max(floor ?? lower, lower);
  const largestHeld = Math.min(ceiling ?? upper, upper);
  if (!(smallestHeld < largestHeld)) {
    throw new Refusal(
      "With this floor and ceiling every individual would be the same. Put the floor below the " +
        "ceiling and the upper limit, and the ceiling above the lower limit.",
    );
  }
  const width = binWidth(settings);
  return new Float64Array(n).map((_, bin) => lower + (bin + 0.5) * width);
}
