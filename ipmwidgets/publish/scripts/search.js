// Makes the excerpts in search results readable. Sphinx cuts them from the pages' HTML, in which
// mathematics is still TeX, and answers that a page folds away would be given away.

/**
 * What to show for each TeX command. Any other command is left out.
 * @type {Record<string, string>}
 */
const SYMBOLS = {
  alpha: "α",
  beta: "β",
  gamma: "γ",
  delta: "δ",
  varepsilon: "ε",
  theta: "θ",
  lambda: "λ",
  mu: "μ",
  rho: "ρ",
  sigma: "σ",
  phi: "φ",
  ell: "ℓ",
  partial: "∂",
  int: "∫",
  sum: "Σ",
  langle: "⟨",
  rangle: "⟩",
  lvert: "|",
  rvert: "|",
  times: "×",
  approx: "≈",
  sqrt: "√",
  cdot: "·",
  cdots: "…",
  dots: "…",
  le: "≤",
  ge: "≥",
  pm: "±",
  ln: "ln ",
  "%": "%",
  ",": " ",
};

// Displayed equations, controls, and all that is folded away on a page.
const NOT_IN_EXCERPTS = "div.math, .ipm-launch, .ipm-check, .ipm-explorer, .ipm-workbench, details";

/**
 * Have Sphinx's search tidy each page before it cuts an excerpt.
 *
 * Sphinx has no documented hook for that, so this wraps `Search.htmlToText`, from its script
 * searchtools.js. If that is renamed, searching still works but shows TeX, and the test
 * test_search_results_have_no_tex fails.
 */
export function plainExcerpts() {
  // @ts-expect-error: Sphinx's script declares it, on the pages that can search
  const search = typeof Search === "undefined" ? null : Search;
  if (!search) return;
  const sphinxHtmlToText = search.htmlToText;
  search.htmlToText = (/** @type {string} */ html, /** @type {string} */ anchor) =>
    sphinxHtmlToText(tidiedPage(html), anchor);
}

/**
 * A page's HTML with only its prose left, and the mathematics in that as plain text.
 * @param {string} html
 */
function tidiedPage(html) {
  const page = new DOMParser().parseFromString(html, "text/html");
  for (const element of page.querySelectorAll(NOT_IN_EXCERPTS)) element.remove();
  for (const maths of page.querySelectorAll(".math")) {
    maths.textContent = plainMaths(maths.textContent);
  }
  return page.documentElement.outerHTML;
}

/** @param {string} tex */
function plainMaths(tex) {
  return tex
    .replace(/\\t?frac\{([^{}]*)\}\{([^{}]*)\}/g, "($1)/($2)") // \frac{a}{b} becomes (a)/(b)
    .replace(/\\([a-zA-Z]+|.)/g, (_, command) => SYMBOLS[command] ?? "") // \lambda becomes λ
    .replace(/\^\{([^{}]*)\}/g, "^($1)") // x^{ab} becomes x^(ab)
    .replace(/[{}_]/g, ""); // R_{0} becomes R0
}
