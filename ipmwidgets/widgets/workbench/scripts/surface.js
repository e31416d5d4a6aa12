// The pixels of the kernel's picture: one for each pair of bins, and more for the sizes evicted.
import { binWidth } from "./mesh.js";

/** @typedef {import("./analysis.js").Result} Result */

// Blue, orange, purple and green of Okabe and Ito's kind, as in workbench.css.
const HUES = { p: [30, 125, 205], f: [230, 105, 10], lost: [200, 70, 170], both: [0, 150, 110] };

/** What each view's colours measure. @type {Record<string, string>} */
export const UNITS = {
  K: "plants per unit of size",
  P: "plants per unit of size",
  F: "plants per unit of size",
  sensitivity: "change in λ, per unit of size²",
  elasticity: "share of λ, per unit of size²",
  flow: "plants, per unit of size²",
};

/**
 * A view is P and F, each times a weight for the size next year and one for the size now.
 * @param {Scene} scene @param {Result} r
 */
function weights({ s, years }, r) {
  const [h, year] = [binWidth(s), years[s.year]];
  const ones = r.w.map(() => 1);
  if (s.view === "flow") {
    const crowded = year && s.density_dependent ? year.scale / r.establishment : 1;
    const now = year?.counts ?? r.w.map(() => 0);
    return { next: ones, now, onP: 1 / h ** 2, onF: crowded / h ** 2 };
  }
  if (s.view.length === 1) {
    return { next: ones, now: ones, onP: +(s.view !== "F") / h, onF: +(s.view !== "P") / h };
  }
  const each = r.tied ? 0 : 1 / (s.view === "sensitivity" ? h : (r.growthRate || 1) * h ** 2);
  return { next: r.v, now: r.w, onP: each, onF: s.view === "sensitivity" ? 0 : each };
}

/**
 * Paint a view, with `extra` rows past each limit. Returns the ends of its colour scale.
 * @param {HTMLCanvasElement} canvas @param {Scene} scene @param {Result} r @param {number} extra
 */
export function paintSurface(canvas, scene, r, extra) {
  const { s } = scene;
  const [n, h, plain] = [s.n, binWidth(s), s.view === "sensitivity"];
  const { next, now, onP, onF } = weights(scene, r);
  const P = plain ? r.P.map(() => r.w.map(() => 1)) : r.P;
  let top = 0;
  let topP = 0;
  let topF = 0;
  for (let i = 0; i < n; i++) {
    const [rowP, rowF] = [P[i], r.F[i]];
    for (let j = 0; j < n; j++) {
      const p = onP * next[i] * now[j] * rowP[j];
      const f = onF * next[i] * now[j] * rowF[j];
      if (p + f > top) top = p + f;
      if (p > topP) topP = p;
      if (f > topF) topF = f;
    }
  }
  // A logarithmic scale reaches far enough down to show the fainter of survivors and offspring.
  const log = !plain && s.view !== "elasticity";
  const least = log ? Math.max(Math.min(topP || top, topF || top) / 40, top / 1e6) : 0;
  const perLog = 1 / Math.log(top / least);
  /** @param {number} value */
  const ink = (value) =>
    value > least ? 255 * (log ? Math.log(value / least) * perLog : value / top) : 0;

  const rows = n + 2 * extra;
  const pixels = new Uint8ClampedArray(4 * n * rows);
  /** @param {number} i @param {number} j @param {number} value @param {number[]} hue */
  function put(i, j, value, hue, share = 0) {
    const at = 4 * ((rows - 1 - extra - i) * n + j);
    for (let c = 0; c < 3; c++) pixels[at + c] = hue[c] + share * (HUES.f[c] - hue[c]);
    pixels[at + 3] = ink(value);
  }
  for (let i = 0; i < n; i++) {
    const [rowP, rowF] = [P[i], r.F[i]];
    for (let j = 0; j < n; j++) {
      const f = onF * next[i] * now[j] * rowF[j];
      const value = onP * next[i] * now[j] * rowP[j] + f;
      if (value > least) put(i, j, value, plain ? HUES.both : HUES.p, f / value);
    }
  }
  for (let j = 0; log && s.eviction === "ignore" && j < n; j++) {
    const leaking = r.transitions.flatMap(({ name, rates, columns }) => {
      const { below, above, distribution } = columns[j];
      const weight = (name === "survivors" ? onP : onF) * now[j] * rates[j];
      return weight * (below + above) > least ? [{ weight, distribution }] : [];
    });
    for (let k = 0; leaking.length && k < 2 * extra; k++) {
      const i = k < extra ? -1 - k : n + k - extra;
      let lost = 0;
      for (const each of leaking)
        lost += each.weight * h * each.distribution.pdf(s.lower + (i + 0.5) * h);
      put(i, j, lost, HUES.lost);
    }
  }
  if (canvas.width !== n || canvas.height !== rows) [canvas.width, canvas.height] = [n, rows];
  canvas.getContext("2d")?.putImageData(new ImageData(pixels, n), 0, 0);
  return { least, top, log };
}
