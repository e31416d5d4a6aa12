// All that we know of the elements that ipywidgets makes, kept in one place.
//
// ipywidgets has no documented way to name a slider or a picture for screen readers, to mark a
// slider's stops, or to take a typed number unrounded. So live.js reaches these parts by their
// classes, which are those of ipywidgets 8. Two rules at the end of explorer.css use them too.

/** @typedef {{row: Element, handle: Element, track: Element, readout: Element}} SliderParts */

/**
 * The parts of each slider that is on the page, in order. One whose parts are not all there is left
 * out, whether it has not been drawn yet or is made in a way that we do not know.
 * @param {Element} explorer
 * @returns {SliderParts[]}
 */
export function sliderParts(explorer) {
  const sliders = [];
  for (const row of explorer.querySelectorAll(".widget-slider")) {
    const handle = row.querySelector(".noUi-handle");
    const track = row.querySelector(".noUi-connects");
    const readout = row.querySelector(".widget-readout");
    if (handle && track && readout) sliders.push({ row, handle, track, readout });
  }
  return sliders;
}

/**
 * Catch a typed number before ipywidgets does, since it would round it to the slider's step.
 * @param {Element} explorer
 * @param {Element} readout
 * @param {(value: number) => void} take
 */
export function interceptTyping(explorer, readout, take) {
  let isEdited = false;
  readout.addEventListener("input", () => {
    isEdited = true;
  });

  /** @param {Event} event */
  function finish(event) {
    if (event.target !== readout) return;
    if (event instanceof KeyboardEvent && event.key !== "Enter") return;
    const text = readout.textContent.replace("−", "-").trim();
    // If this is no number, ipywidgets puts the old one back.
    if (text === "" || !Number.isFinite(Number(text))) return;

    event.stopPropagation();
    event.preventDefault();
    if (isEdited) take(Number(text));
    isEdited = false;
  }
  // A capturing listener on an ancestor runs before those of the readout itself.
  explorer.addEventListener("keydown", finish, { capture: true });
  explorer.addEventListener("focusout", finish, { capture: true });
}
