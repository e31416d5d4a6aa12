// λ, R0 and the effect of eviction, as text, with whatever should make a reader doubt them.
import { warnings } from "./analysis.js";
import { html, write } from "./dom.js";
import { brief, percent, precise } from "./text.js";

/** @typedef {import("./analysis.js").Result} Result */

/** @param {Settings} s @param {Result} r */
function evictionInWords(s, r) {
  if (s.eviction !== "ignore")
    return `Nobody is evicted, because the tails are ${s.eviction.replace(/e?$/, "ed")}.`;
  const gain = r.dLambda < 1e-4 ? "less than 0.0001" : brief(r.dLambda, 2);
  const born =
    r.offspringLost < 0.001
      ? ""
      : `, and ${percent(r.offspringLost)} of offspring are born outside them`;
  if (r.shortened >= 0.01) {
    const effect = r.shortened < 10 ? `by ${percent(r.shortened)}` : "more than tenfold";
    return `Eviction matters: it hardly changes λ, but keeping the survivors lost at the limits would raise R0 or lifespan ${effect}.`;
  }
  if (r.evictionMatters && r.dLambda < 0.001) {
    return `Eviction matters: ${percent(r.offspringLost)} of offspring are born outside the limits.`;
  }
  const verdict = r.evictionMatters ? "Eviction matters" : "Eviction hardly changes λ";
  return `${verdict}: keeping the survivors lost at the limits would raise λ by ${gain}${born}.`;
}

/** @param {import("./state.js").Bench} bench */
export function readout(bench) {
  /** @param {string} name @param {(s: Settings, r: Result | null) => string} caption @param {(r: Result) => number} value */
  function number(name, caption, value) {
    const live = name === "growth_rate" ? "polite" : "off";
    const [words, output] = [html("span"), html("output", { name, "aria-live": live })];
    const made = html("label", {}, words, output);
    bench.painters.push(({ s, result }) => {
      write(words, caption(s, result));
      made.toggleAttribute("hidden", !words.textContent);
      write(output, result && !Number.isNaN(value(result)) ? precise(value(result)) : "–");
    });
    return made;
  }
  /** @param {Settings} s @param {Result | null} r */
  const when = (s, r) => (!s.density_dependent ? "" : r?.seeds ? " at equilibrium" : " when rare");
  const numbers = html(
    "div",
    { class: "ipm-results" },
    number(
      "growth_rate",
      (s, r) => `λ${when(s, r)}`,
      (r) => r.growthRate,
    ),
    number(
      "net_reproductive_rate",
      () => "R0",
      (r) => r.R0,
    ),
    number(
      "equilibrium",
      (s) => (s.density_dependent ? "plants" : ""),
      (r) => r.total,
    ),
  );
  const [doubt, eviction] = [html("span", { role: "status" }), html("span")];
  const attributes = { class: "ipm-verdict", role: "group", "aria-label": "Notes", tabindex: "0" };
  const notes = html("div", attributes, doubt, " ", eviction);
  bench.painters.push(({ s, result, problem }) => {
    const [typo] = bench.mistyped.values();
    write(doubt, result ? [typo ?? [], warnings(s, result)].flat().join(" ") : problem);
    write(eviction, result?.growthRate ? evictionInWords(s, result) : "");
    notes.classList.toggle("ipm-doubt", Boolean(doubt.textContent));
  });
  return [numbers, html("div", { class: "ipm-notes-room" }, notes)];
}
