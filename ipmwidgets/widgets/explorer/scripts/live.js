// What ipywidgets lacks, added to a live explorer: names for screen readers, marks on a slider with
// few stops, typed numbers as they were typed, and Play. live.py says why it is made of ipywidgets.
import { addDarkFilter } from "./dark.js";
import { interceptTyping, sliderParts } from "./ipywidgets_dom.js";
import { MOST_MARKED_STOPS, playButton } from "./player.js";

// In milliseconds: how often to look for the other widgets, and how long to wait before saying so.
const LOOKING_INTERVAL = 100;
const PATIENCE = 15_000;
// After this long with no new frame, Python saves the pictures into the notebook.
// A move made meanwhile must wait, so this is longer than the pause between two key presses.
const REST_TIME = 700;

/**
 * The part of anywidget's model that is used here. Its other side is `_Extras` in live.py.
 * @typedef {{sliders: {label: string, stops: number}[], descriptions: string[]}} Traits
 * @typedef {object} Extras
 * @property {<Key extends keyof Traits>(key: Key) => Traits[Key]} get
 * @property {(message: object) => void} send
 * @property {(event: string, listener: (message: {more: boolean}) => void) => void} on
 */

/** @param {{model: Extras, el: HTMLElement}} context */
export function render({ model, el }) {
  // Python answers each step of Play, in order, with whether there are more.
  /** @type {((more: boolean) => void)[]} */
  const awaitedSteps = [];
  model.on("msg:custom", ({ more }) => awaitedSteps.shift()?.(more));

  /**
   * @param {Element} explorer
   * @param {import("./ipywidgets_dom.js").SliderParts} parts
   * @param {number} slider Its position among the sliders
   */
  function equipSlider(explorer, { row, handle, track, readout }, slider) {
    const { label, stops } = model.get("sliders")[slider];
    // ipywidgets makes a new handle when the step changes, so these are set for every frame.
    handle.setAttribute("aria-label", label);
    readout.setAttribute("role", "textbox");
    readout.setAttribute("aria-label", `Type a value for ${label}`);
    if (row.querySelector(".ipm-play")) return;

    if (stops <= MOST_MARKED_STOPS) track.setAttribute("style", `--gaps:${stops - 1}`);
    interceptTyping(explorer, readout, (typed) => model.send({ slider, typed }));
    /** @type {import("./player.js").Step} */
    const step = (first) =>
      new Promise((resolve) => {
        awaitedSteps.push(resolve);
        model.send({ slider, first });
      });
    row.append(playButton(label, step, explorer));
  }

  /** Equip whatever is on the page so far. Return whether that was everything. */
  function equip() {
    const explorer = el.closest(".ipm-live");
    if (!explorer) return false;
    const descriptions = model.get("descriptions");
    const images = explorer.querySelectorAll("img");
    images.forEach((image, position) => {
      image.alt = descriptions[position];
    });
    // Sliders are known by their order, so wait until all of them are there.
    const sliders = sliderParts(explorer);
    if (sliders.length !== model.get("sliders").length) return false;
    sliders.forEach((parts, position) => {
      equipSlider(explorer, parts, position);
    });
    return images.length === descriptions.length;
  }

  // The other widgets of the box are put on the page in their own time.
  const started = Date.now();
  const looking = setInterval(() => {
    if (equip()) {
      clearInterval(looking);
      el.textContent = "";
    } else if (Date.now() - started > PATIENCE && el.closest(".ipm-live")) {
      el.textContent =
        "The explorer cannot find the parts of its sliders, which need ipywidgets 8. They still " +
        "work, but have no Play button, and a typed number is rounded to their step.";
    }
  }, LOOKING_INTERVAL);

  let restTimer = 0;
  model.on("change:frames_shown", () => {
    equip();
    clearTimeout(restTimer);
    restTimer = setTimeout(() => model.send({ resting: true }), REST_TIME);
  });
  addDarkFilter();
  return () => clearInterval(looking);
}
