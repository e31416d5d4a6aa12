// The cards that have only fields and no plot: the life cycle, the shoots and the mesh.
//
// A card is a titled group of controls, and `field` makes the control of one setting. Shoots are a
// second kind of offspring, with uniformly distributed sizes. `bench` is the workbench's state, and
// it calls each function given to `onPaint` whenever that state changes.
import { card, html, row, setText } from "./dom.js";
import { field } from "./fields.js";

/** @type {SwitchName[]} */
const SWITCHES = ["flowering", "fatal", "survival_first", "density_dependent", "shoots"];

/** The switches, and in words the P and F that they make. @param {Bench} bench */
export function lifeCycleCard(bench) {
  const survivalWords = html("div", { class: "ipm-words ipm-p" });
  const reproductionWords = html("div", { class: "ipm-words ipm-f" });
  bench.onPaint(({ settings }) => {
    setText(survivalWords, `P = ${factorsOfP(settings).join(" × ")}`);
    setText(reproductionWords, `F = ${factorsOfF(settings).join(" × ")}`);
  });
  const switches = row(...SWITCHES.map((name) => field(bench, name)));
  return card("Life cycle", "ipm-wide", switches, survivalWords, reproductionWords);
}

/** @param {Settings} settings */
function factorsOfP({ fatal, flowering }) {
  if (!fatal) return ["survival", "growth"];
  // With `flowering` off every plant reproduces, so none is left alive.
  return ["survival", flowering ? "(1 − flowering)" : "0", "growth"];
}

/** @param {Settings} settings */
function factorsOfF({ survival_first, flowering }) {
  const factors = [];
  if (survival_first) factors.push("survival");
  if (flowering) factors.push("flowering");
  return [...factors, "seeds", "establishment", "offspring size"];
}

/** The share and sizes of shoots. It is hidden while there are none. @param {Bench} bench */
export function shootsCard(bench) {
  const fields = row(
    field(bench, "shoot_share", "share of offspring"),
    field(bench, "shoot_smallest", "smallest"),
    field(bench, "shoot_largest", "largest"),
  );
  const element = card(
    "Shoots, spread evenly over a range of sizes",
    "ipm-wide ipm-stacked",
    fields,
  );
  bench.onPaint(({ settings }) => element.toggleAttribute("hidden", !settings.shoots));
  return element;
}

/** @param {Bench} bench */
export function meshCard(bench) {
  return card(
    "Mesh",
    "ipm-wide ipm-stacked",
    row(field(bench, "lower"), field(bench, "upper"), field(bench, "n", "bins")),
    row(field(bench, "floor"), field(bench, "ceiling")),
    row(field(bench, "rule"), field(bench, "eviction")),
  );
}
