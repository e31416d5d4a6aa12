// The parts of a workbench, put together: the controls, beside a kernel that stays in view.
import { establishmentCard, lifeCycleCard, meshCard, shootsCard } from "./cards.js";
import { html } from "./dom.js";
import { fateCard } from "./fate.js";
import { keepCard, toolbar } from "./keep.js";
import { kernelView } from "./kernel_view.js";
import { lineCard } from "./line_card.js";
import { populationCard } from "./population.js";
import { readout } from "./readout.js";
import { Bench } from "./state.js";

/** @type {Record<string, (bench: Bench, name: string) => HTMLElement>} */
const CARDS = {
  survival: lineCard,
  flowering: lineCard,
  growth: lineCard,
  growth_variance: lineCard,
  seeds: lineCard,
  establishment: establishmentCard,
  recruit_size: lineCard,
  recruit_variance: lineCard,
  shoots: shootsCard,
  life_cycle: lifeCycleCard,
  mesh: meshCard,
  population: populationCard,
  keep: keepCard,
};

/** @param {HTMLElement} root @param {Options} options @param {(s: Settings) => void} report */
export function mount(root, options, report = () => {}) {
  const bench = new Bench(options, report);
  const shown = Object.keys(CARDS).filter(
    (name) => bench.shows(name) || (name === "shoots" && bench.shows("life_cycle")),
  );
  const controls = html("div", { class: "ipm-cards" }, ...shown.map((n) => CARDS[n](bench, n)));
  const stage = html("div", { class: "ipm-stage" }, ...readout(bench), ...kernelView(bench));
  const side = html("div", { class: "ipm-side" }, stage);
  if (bench.shows("fate")) (shown.length > 2 ? side : controls).append(fateCard(bench));
  root.replaceChildren(toolbar(bench), html("div", { class: "ipm-columns" }, side, controls));
  root.classList.add("ipm-workbench", "tex2jax_ignore", "mathjax_ignore");
  [root.role, root.ariaLabel] = ["group", "Workbench"];
  // The book turns its page on the arrow keys, and JupyterLab moves between cells.
  root.addEventListener(
    "keydown",
    (event) => event.key.startsWith("Arrow") && event.stopPropagation(),
  );
  root.dataset.lmSuppressShortcuts = "true";
  bench.update();
  return bench;
}
