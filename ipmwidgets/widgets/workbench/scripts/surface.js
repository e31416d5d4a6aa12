// The pixels of the kernel's picture: one for each pair of bins, and more rows for the sizes
// evicted.
//
// Every view is a weighted kernel. From bin j now to bin i next year, its value is
//
//     byNext[i] × byNow[j] × (onP × P[i][j] + onF × F[i][j])
//
// A pixel's opacity shows that value, and its hue shows how much of the value comes from F.
//
// A view is one choice of what to show: K, P, F, sensitivity, elasticity, or "flow", which is the
// number of plants that make each transition in the year shown.
import { binWidth } from "./bins.js";

// Red, green and blue of the colours in workbench.css, which colour-blind readers can tell apart.
const SURVIVAL_RGB = [30, 125, 205];
const REPRODUCTION_RGB = [230, 105, 10];
const EVICTED_RGB = [200, 70, 170];
const SENSITIVITY_RGB = [0, 150, 110];

// A logarithmic scale reaches this factor below the peak of P or of F, whichever is the fainter.
const RANGE_BELOW_FAINTER_PEAK = 40;
// The scale never spans more than this factor, or the stronger of P and F would lose its shape.
const WIDEST_COLOUR_RANGE = 1e6;

/** What each view's colours measure. @type {Record<string, string>} */
export const SURFACE_UNITS = {
  K: "plants per unit of size",
  P: "plants per unit of size",
  F: "plants per unit of size",
  sensitivity: "change in λ, per unit of size²",
  elasticity: "share of λ, per unit of size²",
  flow: "plants, per unit of size²",
};

/** @typedef {{byNext: Vector, byNow: Vector, onP: number, onF: number}} Weights */
/** @typedef {KernelParts & Weights} WeightedKernel */
/** @typedef {{least: number, most: number, log: boolean}} ColourScale */

/** How many rows the picture has beyond each limit. @param {Settings} settings */
export const rowsPastLimit = (settings) => Math.ceil(0.2 * settings.n);

/**
 * Paint the view that the settings choose. Returns its colour scale.
 * @param {HTMLCanvasElement} canvas @param {Scene} scene @param {Result} result
 */
export function paintSurface(canvas, scene, result) {
  const { settings } = scene;
  const showsPlants = settings.view !== "sensitivity" && settings.view !== "elasticity";
  const kernel = weightedKernel(scene, result);
  // The views that count plants have a logarithmic scale.
  const colours = colourScale(kernel, showsPlants);
  const image = new SurfaceImage(settings, colours);
  paintBins(image, kernel, settings.view === "sensitivity" ? SENSITIVITY_RGB : SURVIVAL_RGB);
  if (showsPlants && settings.eviction === "ignore") paintEvicted(image, settings, kernel, result);
  image.copyTo(canvas);
  return colours;
}

/**
 * The weights of a view. Dividing by the bin width h turns an amount per bin into one per unit of
 * size.
 *
 *     K, P or F      K[i][j] / h, or one part of it
 *     sensitivity    v[i] w[j] / h, as v · w = 1
 *     elasticity     v[i] w[j] K[i][j] / (λ h²)
 *     flow           K[i][j] n[j] / h², where n is this year's population
 *
 * @param {Scene} scene @param {Result} result @returns {WeightedKernel}
 */
function weightedKernel({ settings, years }, { P, F, v, w, growthRate, tied, establishment }) {
  const { view, n } = settings;
  const h = binWidth(settings);
  const ones = new Float64Array(n).fill(1);
  // If two parts of the life cycle are tied, or λ is 0, λ has no derivatives and nothing is drawn.
  const hasDerivatives = !tied && growthRate > 0;

  if (view === "sensitivity") {
    // Sensitivity does not involve the kernel's entries, so a matrix of ones takes the place of P.
    const allOnes = P.map(() => ones);
    return { P: allOnes, F, byNext: v, byNow: w, onP: hasDerivatives ? 1 / h : 0, onF: 0 };
  }
  if (view === "elasticity") {
    const weight = hasDerivatives ? 1 / (growthRate * h ** 2) : 0;
    return { P, F, byNext: v, byNow: w, onP: weight, onF: weight };
  }
  if (view === "flow") {
    const year = years[settings.year];
    const counts = year?.counts ?? new Float64Array(n);
    // F has the establishment of the equilibrium, and this year's may be more or less.
    const crowding = year && settings.density_dependent ? year.crowdingFactor / establishment : 1;
    return { P, F, byNext: ones, byNow: counts, onP: 1 / h ** 2, onF: crowding / h ** 2 };
  }
  const onP = view === "F" ? 0 : 1 / h;
  const onF = view === "P" ? 0 : 1 / h;
  return { P, F, byNext: ones, byNow: ones, onP, onF };
}

/**
 * The values at which the colour is faintest and strongest.
 * @param {WeightedKernel} kernel @param {boolean} log @returns {ColourScale}
 */
function colourScale({ P, F, byNext, byNow, onP, onF }, log) {
  let most = 0;
  let peakOfP = 0;
  let peakOfF = 0;
  for (let next = 0; next < P.length; next++) {
    const rowOfP = P[next];
    const rowOfF = F[next];
    for (let now = 0; now < P.length; now++) {
      const fromP = onP * byNext[next] * byNow[now] * rowOfP[now];
      const fromF = onF * byNext[next] * byNow[now] * rowOfF[now];
      if (fromP + fromF > most) most = fromP + fromF;
      if (fromP > peakOfP) peakOfP = fromP;
      if (fromF > peakOfF) peakOfF = fromF;
    }
  }
  if (!log) return { least: 0, most, log };
  const hasBothParts = peakOfP > 0 && peakOfF > 0;
  const fainterPeak = hasBothParts ? Math.min(peakOfP, peakOfF) : most;
  const least = Math.max(fainterPeak / RANGE_BELOW_FAINTER_PEAK, most / WIDEST_COLOUR_RANGE);
  return { least, most, log };
}

/** The pixels while they are painted. Each has four bytes: red, green, blue and opacity. */
class SurfaceImage {
  /** @param {Settings} settings @param {ColourScale} colours */
  constructor(settings, colours) {
    this.colours = colours;
    this.perLogUnit = 1 / Math.log(colours.most / colours.least);
    this.width = settings.n;
    this.height = settings.n + 2 * rowsPastLimit(settings);
    /** An image's rows run downwards, and sizes run upwards from this row. */
    this.rowOfFirstBin = this.height - 1 - rowsPastLimit(settings);
    this.bytes = new Uint8ClampedArray(4 * this.width * this.height);
  }

  /**
   * Paint one pixel. Past the limits, `next` is below 0 or beyond the last bin.
   * @param {number} next @param {number} now @param {number} value @param {number[]} rgb
   * @param {number} shareFromF How far the hue is moved from `rgb` towards that of reproduction
   */
  set(next, now, value, rgb, shareFromF) {
    const start = 4 * ((this.rowOfFirstBin - next) * this.width + now);
    for (let channel = 0; channel < 3; channel++) {
      const towardsF = REPRODUCTION_RGB[channel] - rgb[channel];
      this.bytes[start + channel] = rgb[channel] + shareFromF * towardsF;
    }
    this.bytes[start + 3] = 255 * this.#opacity(value);
  }

  /** @param {number} value */
  #opacity(value) {
    const { least, most, log } = this.colours;
    if (!(value > least)) return 0;
    return log ? Math.log(value / least) * this.perLogUnit : value / most;
  }

  /** @param {HTMLCanvasElement} canvas */
  copyTo(canvas) {
    if (canvas.width !== this.width || canvas.height !== this.height) {
      canvas.width = this.width;
      canvas.height = this.height;
    }
    canvas.getContext("2d")?.putImageData(new ImageData(this.bytes, this.width), 0, 0);
  }
}

/**
 * Paint the rows between the limits.
 * @param {SurfaceImage} image @param {WeightedKernel} kernel @param {number[]} rgb
 */
function paintBins(image, { P, F, byNext, byNow, onP, onF }, rgb) {
  const { least } = image.colours;
  for (let next = 0; next < P.length; next++) {
    const rowOfP = P[next];
    const rowOfF = F[next];
    for (let now = 0; now < P.length; now++) {
      const fromP = onP * byNext[next] * byNow[now] * rowOfP[now];
      const fromF = onF * byNext[next] * byNow[now] * rowOfF[now];
      const value = fromP + fromF;
      if (value > least) image.set(next, now, value, rgb, fromF / value);
    }
  }
}

/**
 * Paint the rows past the limits. The matrices end at the limits, so these rows come from the
 * probability densities of next size.
 * @param {SurfaceImage} image @param {Settings} settings @param {WeightedKernel} kernel
 * @param {Result} result
 */
function paintEvicted(image, settings, { byNow, onP, onF }, { subKernels }) {
  const h = binWidth(settings);
  const rowsOutside = [];
  for (let row = 0; row < rowsPastLimit(settings); row++)
    rowsOutside.push(-1 - row, settings.n + row);

  for (let now = 0; now < settings.n; now++) {
    // Most columns lose too little to see, and need no densities.
    const visibleTails = [];
    for (const { name, rates, columns } of subKernels) {
      const { below, above, distribution } = columns[now];
      const weight = (name === "survivors" ? onP : onF) * byNow[now] * rates[now];
      if (weight * (below + above) > image.colours.least)
        visibleTails.push({ weight, distribution });
    }
    if (visibleTails.length === 0) continue;

    for (const next of rowsOutside) {
      const size = settings.lower + (next + 0.5) * h;
      let evicted = 0;
      for (const { weight, distribution } of visibleTails)
        evicted += weight * h * distribution.pdf(size);
      image.set(next, now, evicted, EVICTED_RGB, 0);
    }
  }
}
