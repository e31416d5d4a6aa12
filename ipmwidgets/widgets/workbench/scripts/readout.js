// λ, R0 and the equilibrium as text, above the notes that should make a reader doubt them.
import { html, setText } from "./dom.js";
import { evictionNote, warnings } from "./notes.js";
import { precise } from "./numbers.js";

/** The row of numbers, and the notes under it. @param {Bench} bench */
export function readout(bench) {
  const growthRate = resultNumber(bench, {
    name: "growth_rate",
    caption: growthRateCaption,
    value: (result) => result.growthRate,
    announced: true,
  });
  const R0 = resultNumber(bench, {
    name: "net_reproductive_rate",
    caption: () => "R0",
    value: (result) => result.R0,
  });
  const equilibrium = resultNumber(bench, {
    name: "equilibrium",
    caption: ({ settings }) => (settings.density_dependent ? "plants" : ""),
    value: (result) => result.total,
  });
  return [html("div", { class: "ipm-results" }, growthRate, R0, equilibrium), notesBox(bench)];
}

/** @param {Scene} scene */
function growthRateCaption({ settings, result }) {
  if (!settings.density_dependent) return "λ";
  // `allSeeds` is the number of seeds at equilibrium, and is 0 or NaN if there is none.
  return result?.allSeeds ? "λ at equilibrium" : "λ when rare";
}

/**
 * One number beside its caption. It shows a dash while there is no such number.
 * @param {Bench} bench
 * @param {object} number
 * @param {string} number.name The name of its output element
 * @param {(scene: Scene) => string} number.caption While this is empty, the number is hidden
 * @param {(result: Result) => number} number.value
 * @param {boolean} [number.announced] Whether a screen reader says it whenever it changes
 */
function resultNumber(bench, { name, caption, value, announced = false }) {
  const words = html("span");
  const output = html("output", { name, "aria-live": announced ? "polite" : "off" });
  const label = html("label", {}, words, output);
  bench.onPaint((scene) => {
    setText(words, caption(scene));
    label.toggleAttribute("hidden", !words.textContent);
    const number = scene.result ? value(scene.result) : NaN;
    setText(output, Number.isNaN(number) ? "–" : precise(number));
  });
  return label;
}

/** The warnings, or the reason that there is no result; and then eviction. @param {Bench} bench */
function notesBox(bench) {
  const warningText = html("span", { role: "status" });
  const eviction = html("span");
  const attributes = { class: "ipm-verdict", role: "group", "aria-label": "Notes", tabindex: "0" };
  const notes = html("div", attributes, warningText, " ", eviction);
  bench.onPaint(({ settings, result, problem }) => {
    if (result) {
      const sentences = warnings(settings, result);
      // `typo` is the message about a mistyped field, or "" if every field can be read.
      if (bench.typo) sentences.unshift(bench.typo);
      setText(warningText, sentences.join(" "));
    } else {
      setText(warningText, problem);
    }
    // Nothing is said of eviction if there is no result, or if λ is 0.
    setText(eviction, result?.growthRate ? evictionNote(settings, result) : "");
    notes.classList.toggle("ipm-doubt", Boolean(warningText.textContent));
  });
  return html("div", { class: "ipm-notes-room" }, notes);
}
