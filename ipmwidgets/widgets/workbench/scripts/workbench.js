// The parts of a workbench, put together: the cards, beside a kernel that stays in view. A card is
// a titled group of controls. ../__init__.py has a map of all the scripts.
import { lifeCycleCard, meshCard, shootsCard } from "./cards.js";
import { html } from "./dom.js";
import { establishmentCard } from "./establishment.js";
import { fateCard } from "./fate.js";
import { keepCard, toolbar } from "./keep.js";
import { kernelView } from "./kernel_view.js";
import { lineCard } from "./line_card.js";
import { populationCard } from "./population.js";
import { readout } from "./readout.js";
import { Bench } from "./state.js";

/**
 * The function that makes each card, in the order in which they are shown.
 * @type {Record<string, (bench: Bench, name: string) => HTMLElement>}
 */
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
const CARDS_IN_A_ROW = 2;

/**
 * Make a workbench in place of whatever `root` holds.
 * @param {HTMLElement} root @param {Options} options
 * @param {(settings: Settings) => void} report Called whenever the reader changes the settings
 */
export function mount(root, options, report = () => {}) {
  const bench = new Bench(options, report);
  const cards = shownCards(bench);
  const controls = html("div", { class: "ipm-cards" }, ...cards);
  const numbersAndKernel = html(
    "div",
    { class: "ipm-stage" },
    ...readout(bench),
    ...kernelView(bench),
  );
  const side = html("div", { class: "ipm-side" }, numbersAndKernel);
  if (bench.shows("fate")) {
    const shorterColumn = cards.length > CARDS_IN_A_ROW ? side : controls;
    shorterColumn.append(fateCard(bench));
  }
  root.replaceChildren(toolbar(bench), html("div", { class: "ipm-columns" }, side, controls));
  root.classList.add("ipm-workbench");
  root.role = "group";
  root.ariaLabel = "Workbench";
  shieldFromHost(root);
  // This analyses the model and paints every part for the first time.
  bench.update();
  return bench;
}

/** @param {Bench} bench */
function shownCards(bench) {
  const cards = [];
  for (const [name, makeCard] of Object.entries(CARDS)) {
    // The life cycle has the switch for shoots, which is of no use without their card.
    const comesWithLifeCycle = name === "shoots" && bench.shows("life_cycle");
    if (bench.shows(name) || comesWithLifeCycle) cards.push(makeCard(bench, name));
  }
  return cards;
}

/**
 * Keep the surrounding web page or notebook from acting on what is inside the workbench.
 * @param {HTMLElement} root
 */
function shieldFromHost(root) {
  // MathJax would typeset a label that has dollar signs in it.
  root.classList.add("tex2jax_ignore", "mathjax_ignore");
  // The library's textbook turns its page on the arrow keys, and JupyterLab moves between cells.
  root.addEventListener("keydown", (event) => {
    if (event.key.startsWith("Arrow")) event.stopPropagation();
  });
  root.dataset.lmSuppressShortcuts = "true";
}
