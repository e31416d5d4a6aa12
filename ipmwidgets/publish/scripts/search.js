// Sphinx cuts the excerpts of a search from the pages' HTML, in which mathematics is still TeX.

/** @type {Record<string, string>} */
const SYMBOLS = {
  ...{ alpha: "α", beta: "β", gamma: "γ", delta: "δ", varepsilon: "ε", theta: "θ", lambda: "λ" },
  ...{ mu: "μ", rho: "ρ", sigma: "σ", phi: "φ", ell: "ℓ", partial: "∂", int: "∫", sum: "Σ" },
  ...{ langle: "⟨", rangle: "⟩", lvert: "|", rvert: "|", times: "×", approx: "≈", sqrt: "√" },
  ...{ cdot: "·", cdots: "…", dots: "…", le: "≤", ge: "≥", pm: "±", ln: "ln ", "%": "%" },
};

/** @param {string} tex */
const plainMaths = (tex) =>
  tex
    .replace(/\\t?frac\{([^{}]*)\}\{([^{}]*)\}/g, "($1)/($2)")
    .replace(/\\([a-zA-Z]+|.)/g, (_, name) => SYMBOLS[name] ?? (name === "," ? " " : ""))
    .replace(/\^\{([^{}]*)\}/g, "^($1)")
    .replace(/[{}_]/g, "");

export function plainExcerpts() {
  // @ts-expect-error: Sphinx's script declares it, on the pages that can search
  const search = typeof Search === "undefined" ? null : Search;
  if (!search) return;
  const htmlToText = search.htmlToText;
  search.htmlToText = (/** @type {string} */ html, /** @type {string} */ anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    // What is folded away on a page stays out of sight here too.
    const unwanted = "div.math, .ipm-launch, .ipm-check, .ipm-explorer, .ipm-workbench, details";
    for (const part of page.querySelectorAll(unwanted)) part.remove();
    for (const part of page.querySelectorAll(".math")) {
      part.textContent = plainMaths(part.textContent);
    }
    return htmlToText(page.documentElement.outerHTML, anchor);
  };
}
