// The two distributions of size, normal and uniform.
//
// JavaScript has no normal distribution function, and the kernel needs tails that are accurate
// however small they are. The tail is found from Mills's ratio, R(z) = P(Z > z) / φ(z), where φ is
// the standard normal density. R changes slowly, so a short Taylor series about a nearby node gives
// it to nearly full precision. Differentiating R' = z R − 1 gives the coefficients about a node z:
//
//     c[0] = R(z),    c[1] = z c[0] − 1,    c[k] = (z c[k − 1] + c[k − 2]) / k

// Nodes this close, with this many terms, give every tail to 12 significant digits.
const NODE_SPACING = 1 / 32;
const TAYLOR_TERMS = 8;
// Beyond this many SDs the tail is too small for a double to hold in full, and is taken as 0.
const LAST_TAIL = 37.7;
// The series are found from the last node downwards. That node lies so far beyond LAST_TAIL that
// the error in its rough starting value has died away before any tail depends on it.
const LAST_NODE = 45 / NODE_SPACING;

const MILLS_SERIES = millsSeries();

/**
 * The Taylor coefficients of Mills's ratio: TAYLOR_TERMS numbers for each node in turn.
 *
 * Each node's R comes from the series of the node above it. A step towards 0 shrinks any error, so
 * the rough value R(z) ≈ 1/z is good enough at the last node.
 */
function millsSeries() {
  const series = new Float64Array((LAST_NODE + 1) * TAYLOR_TERMS);
  for (let node = LAST_NODE; node >= 0; node--) {
    const z = node * NODE_SPACING;
    const c = series.subarray(node * TAYLOR_TERMS);
    c[0] = node === LAST_NODE ? 1 / z : millsRatio(series, node + 1, -NODE_SPACING);
    c[1] = z * c[0] - 1;
    for (let k = 2; k < TAYLOR_TERMS; k++) c[k] = (z * c[k - 1] + c[k - 2]) / k;
  }
  return series;
}

/**
 * Mills's ratio at a small offset from a node, by Horner's rule on that node's series.
 * @param {Vector} series @param {number} node @param {number} offset
 */
function millsRatio(series, node, offset) {
  let ratio = 0;
  for (let k = TAYLOR_TERMS - 1; k >= 0; k--) {
    ratio = ratio * offset + series[node * TAYLOR_TERMS + k];
  }
  return ratio;
}

/** The standard normal density, φ(z). @param {number} z */
const standardDensity = (z) => Math.exp(-0.5 * z * z) / Math.sqrt(2 * Math.PI);

/** The standard normal's probability above z. @param {number} z @returns {number} */
function upperTail(z) {
  if (z < 0) return 1 - upperTail(-z);
  if (z > LAST_TAIL) return 0;
  const node = Math.round(z / NODE_SPACING);
  return standardDensity(z) * millsRatio(MILLS_SERIES, node, z - node * NODE_SPACING);
}

/** @param {number} mean @param {number} sd @returns {Distribution} */
export function normal(mean, sd) {
  return {
    pdf: (y) => standardDensity((y - mean) / sd) / sd,
    cdf: (y) => upperTail((mean - y) / sd),
    sf: (y) => upperTail((y - mean) / sd),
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

/** Whether the parameters make a distribution at all. @param {Distribution} distribution */
export const isPossible = ({ mean, sd }) => sd > 0 && sd < Infinity && Number.isFinite(mean);
