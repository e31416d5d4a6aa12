// Whether a population's structure settles on the stable distribution w. It may instead cycle, or
// depend on its start.
//
// Both are read from the life cycle graph, which has an arrow from bin j to bin i if K[i][j] > 0.
// Only the bins that contribute to λ count. Bin i's contribution is v[i] w[i], where v is
// reproductive value, and the contributions sum to 1.
import { sum } from "./matrices.js";

// A smaller contribution is rounding error, and the bin is left out of the graph.
const LEAST_CONTRIBUTION = 1e-14;
// Unreached bins must contribute more than this, well above the error in v and w, to count as a
// tie.
const LEAST_TIED_CONTRIBUTION = 1e-6;

/**
 * The period of the life cycle, and whether separate parts of it are tied for the fastest growth.
 *
 * The period is the greatest common divisor of the lengths of all loops. A breadth-first search
 * gives each bin its distance from the bin that contributes most. The period is then the greatest
 * common divisor of distance[j] + 1 − distance[i], over all arrows from j to i. A bin that
 * contributes to λ, and that the search never reaches, is in a separate part that grows as fast.
 * @param {Matrix} K @param {StableGrowth} stable
 */
export function periodicity(K, { growthRate, w, v }) {
  if (growthRate === 0) return { period: 1, tied: false };
  const contributions = w.map((share, bin) => share * v[bin]);
  const first = contributions.indexOf(Math.max(...contributions));

  const unreached = -1;
  const distance = new Float64Array(K.length).fill(unreached);
  distance[first] = 0;
  const queue = [first];
  let period = 0; // no loop has been met yet
  // The loop also visits the bins that are added to the queue while it runs.
  for (const now of queue) {
    const steps = distance[now] + 1;
    for (let next = 0; next < K.length; next++) {
      const hasArrow = K[next][now] > 0 && contributions[next] > LEAST_CONTRIBUTION;
      if (!hasArrow) continue;
      if (distance[next] === unreached) {
        distance[next] = steps;
        queue.push(next);
      }
      if (period !== 1) period = greatestCommonDivisor(period, Math.abs(steps - distance[next]));
    }
  }
  const unreachedShare = sum(contributions.filter((_, bin) => distance[bin] === unreached));
  return { period: Math.max(period, 1), tied: unreachedShare > LEAST_TIED_CONTRIBUTION };
}

/** Euclid's algorithm. @param {number} a @param {number} b @returns {number} */
const greatestCommonDivisor = (a, b) => (b === 0 ? a : greatestCommonDivisor(b, a % b));
