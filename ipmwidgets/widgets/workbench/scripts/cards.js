// The controls of the model that are not regressions on size.
import { card, html, row, write } from "./dom.js";
import { field } from "./fields.js";
import { handle } from "./handle.js";
import { Plot, spaced } from "./plot.js";
import { establishing } from "./rates.js";
import { brief, rounded } from "./text.js";

/** @typedef {import("./state.js").Bench} Bench */

/** The switches, and the kernel that they make, in words. @param {Bench} bench */
export function lifeCycleCard(bench) {
  /** @type {SwitchName[]} */
  const names = ["flowering", "fatal", "survival_first", "density_dependent", "shoots"];
  const [P, F] = ["ipm-p", "ipm-f"].map((hue) => html("div", { class: `ipm-words ${hue}` }));
  /** @param {(string | boolean)[]} factors */
  const product = (...factors) => factors.filter(Boolean).join(" × ");
  bench.painters.push(({ s }) => {
    const stays = s.fatal && (s.flowering ? "(1 − flowering)" : "0");
    const breeds = [s.survival_first && "survival", s.flowering && "flowering"];
    write(P, `P = ${product("survival", stays, "growth")}`);
    write(F, `F = ${product(...breeds, "seeds", "establishment", "offspring size")}`);
  });
  return card("Life cycle", "ipm-wide", row(...names.map((name) => field(bench, name))), P, F);
}

/** @param {Bench} bench */
export function establishmentCard(bench) {
  const form = html("div", { class: "ipm-form" });
  const seeds = spaced([0, 6], 6).map((power) => 10 ** power);
  /** @type {Span} */
  let range = [0.001, 1];
  const plot = new Plot(bench, "", ({ s, result, dragging }) => {
    const at = (/** @type {number} */ count) => establishing(s, count);
    const power = Math.log10(at(1000) > 0 ? at(1000) : 1);
    if (!dragging)
      range = [10 ** Math.min(-3, Math.floor(power - 0.5)), 2 * 10 ** Math.max(0, power)];
    plot.frame(
      { range: [1, 1e6], log: true, label: "seeds in the population" },
      { range, log: true },
    );
    plot.inside.path("ipm-marked", result?.seeds ? plot.upright(result.seeds) : "");
    plot.inside.path("ipm-line ipm-f", plot.curve(seeds, at));
    place([1000, Math.max(at(1000), range[0]), at(1000)]);
    if (result)
      plot.around.text(
        "ipm-label",
        plot.x.to(result.seeds || 1000),
        10,
        brief(result.establishment),
      );
    write(form, s.density_dependent ? "seeds to the power −c" : "a constant, p");
    plot.describe(
      `Establishment: ${brief(at(1))} for one seed, ${brief(at(1e6))} among a million.`,
    );
  });
  /** Set the chance among a thousand seeds. @param {number} chance */
  function set(chance) {
    const crowding = Math.min(Math.max(rounded(-Math.log10(chance) / 3), 0), 10);
    bench.change(bench.s.density_dependent ? { crowding } : { establishment: rounded(chance) });
  }
  const place = handle(
    plot,
    "Establishment: move the line",
    "ipm-f ipm-along-y",
    (_, y) => set(y),
    (steps) => set(Math.max(establishing(bench.s, 1000), range[0]) * 1.05 ** steps),
  );
  const fields = row(
    field(bench, "establishment", "p", (s) => !s.density_dependent),
    field(bench, "crowding", "c", (s) => s.density_dependent),
  );
  return card("Establishment", "", plot.element, form, fields);
}

/** @param {Bench} bench */
export function shootsCard(bench) {
  const fields = row(
    field(bench, "shoot_share", "share of offspring"),
    field(bench, "shoot_smallest", "smallest"),
    field(bench, "shoot_largest", "largest"),
  );
  const made = card("Shoots, spread evenly over a range of sizes", "ipm-wide ipm-stacked", fields);
  bench.painters.push(({ s }) => made.toggleAttribute("hidden", !s.shoots));
  return made;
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
