// What ipywidgets lacks, added to a live explorer: names, marks for few stops, and Play.
import { addDarkFilter } from "./dark.js";
import { playButton } from "./player.js";

/**
 * @typedef {{sliders: {label: string, stops: number}[], descriptions: string[]}} Traits
 * @typedef {object} Helper
 * @property {<Key extends keyof Traits>(key: Key) => Traits[Key]} get
 * @property {(content: object) => void} send
 * @property {(event: string, listener: (content: {more: boolean}) => void) => void} on
 */

/**
 * ipywidgets would round a typed number to the slider's step.
 * @param {Element} root @param {Element} field @param {(value: number) => void} take
 */
function takeAsTyped(root, field, take) {
  let edited = false;
  field.addEventListener("input", () => {
    edited = true;
  });
  /** @param {Event} event */
  function finish(event) {
    const value = Number(field.textContent.replace("−", "-").trim() || "none");
    const done = !(event instanceof KeyboardEvent) || event.key === "Enter";
    if (event.target !== field || !done || !Number.isFinite(value)) return;
    event.stopPropagation();
    event.preventDefault();
    if (edited) take(value);
    edited = false;
  }
  for (const kind of ["keydown", "focusout"]) root.addEventListener(kind, finish, true);
}

/** @param {{model: Helper, el: HTMLElement}} context */
export function render({ model, el }) {
  /** @type {((more: boolean) => void)[]} */
  const waiting = [];
  model.on("msg:custom", ({ more }) => waiting.shift()?.(more));
  let resting = 0;

  function improve() {
    const root = el.closest(".ipm-live");
    if (!root) return false;
    const [rows, images] = [root.querySelectorAll(".widget-slider"), root.querySelectorAll("img")];
    images.forEach((image, i) => {
      image.alt = model.get("descriptions")[i];
    });
    rows.forEach((row, slider) => {
      const { label, stops } = model.get("sliders")[slider];
      const [handle, typed] = [".noUi-handle", ".widget-readout"].map((s) => row.querySelector(s));
      handle?.setAttribute("aria-label", label);
      typed?.setAttribute("role", "textbox");
      typed?.setAttribute("aria-label", `Type a value for ${label}`);
      if (row.querySelector("button")) return;
      if (stops <= 16)
        row.querySelector(".noUi-connects")?.setAttribute("style", `--gaps:${stops - 1}`);
      /** @param {boolean} first @returns {Promise<boolean>} */
      const step = (first) =>
        new Promise((resolve) => {
          waiting.push(resolve);
          model.send({ slider, first });
        });
      if (typed) takeAsTyped(root, typed, (value) => model.send({ slider, typed: value }));
      row.append(playButton(label, step, root));
    });
    return (
      rows.length === model.get("sliders").length &&
      images.length === model.get("descriptions").length
    );
  }

  // The other widgets of the box are put on the page in their own time.
  const arrival = setInterval(() => improve() && clearInterval(arrival), 100);
  model.on("change:descriptions", () => {
    improve();
    clearTimeout(resting);
    resting = setTimeout(() => model.send({ resting: true }), 700);
  });
  addDarkFilter();
  return () => clearInterval(arrival);
}
