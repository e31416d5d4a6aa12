// The two distributions of size, with tails that are accurate however small they are.

const NODE = 1 / 32;
const FARTHEST = 45;
const TERMS = 8;

// Mills's ratio, R = tail / density, as a Taylor series about each node. R' = zR − 1 gives every
// term. Stepping towards 0 shrinks errors, so a rough start far out in the tail is enough.
const SERIES = new Float64Array((FARTHEST / NODE + 1) * TERMS);
for (let node = FARTHEST / NODE; node >= 0; node--) {
  const [z, at] = [node * NODE, node * TERMS];
  SERIES[at] = z < FARTHEST ? mills(node + 1, -NODE) : 1 / z;
  for (let k = 1; k < TERMS; k++) {
    SERIES[at + k] = (z * SERIES[at + k - 1] + (k > 1 ? SERIES[at + k - 2] : -1)) / k;
  }
}

/** @param {number} node @param {number} step */
function mills(node, step) {
  let total = 0;
  for (let k = TERMS - 1; k >= 0; k--) total = total * step + SERIES[node * TERMS + k];
  return total;
}

/** @param {number} z */
const bell = (z) => Math.exp(-0.5 * z * z) / Math.sqrt(2 * Math.PI);

/** The standard normal's probability above z. @param {number} z @returns {number} */
function tail(z) {
  if (z < 0) return 1 - tail(-z);
  if (z > 37.7) return 0;
  const i = Math.round(z / NODE);
  return bell(z) * mills(i, z - i * NODE);
}

/** @param {number} mean @param {number} sd @returns {Distribution} */
export function normal(mean, sd) {
  return {
    pdf: (y) => bell((y - mean) / sd) / sd,
    cdf: (y) => tail((mean - y) / sd),
    sf: (y) => tail((y - mean) / sd),
    mean,
    sd,
    span: Infinity,
  };
}

/** @param {number} smallest @param {number} largest @returns {Distribution} */
export function uniform(smallest, largest) {
  const span = largest - smallest;
  /** @param {number} y */
  const cdf = (y) => Math.min(Math.max((y - smallest) / span, 0), 1);
  return {
    pdf: (y) => (y >= smallest && y <= largest ? 1 / span : 0),
    cdf,
    sf: (y) => 1 - cdf(y),
    mean: smallest + span / 2,
    sd: span / Math.sqrt(12),
    span,
  };
}
