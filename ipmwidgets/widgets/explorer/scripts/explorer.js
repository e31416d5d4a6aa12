// The explorer on a page. markup.py writes its HTML, and this wires its controls to the frames.
// A *frame* is the pictures and numbers at one setting, and a *stop* is a value that a control can
// take. A control's *position* is the index of its present stop, and the positions name a frame.
import { addDarkFilter } from "./dark.js";
import { FrameView } from "./frame_view.js";
import { MOST_MARKED_STOPS, playButton } from "./player.js";

// The frames that are fetched ahead, by how far they are along the control in use.
const NEIGHBOURS = [1, -1, 2, -2];

/** @param {string} text */
const asNumber = (text) => Number.parseFloat(text.replace("−", "-").replace(",", "."));

/** One control and its row on the page. */
class ControlRow {
  /** @param {Element} row @param {import("./frame_view.js").Control} control */
  constructor(row, control) {
    this.row = row;
    this.control = control;
    this.input = /** @type {HTMLInputElement & HTMLSelectElement} */ (
      row.querySelector("input, select")
    );
    this.input.autocomplete = "off"; // or a reload would restore it, without its frame
    // Only a slider has this field, in which its value is shown and can be typed.
    this.typed = /** @type {HTMLInputElement} */ (row.querySelector(".ipm-value"));
  }

  get position() {
    if (this.control.kind === "slider") return this.input.valueAsNumber;
    if (this.control.kind === "choice") return this.input.selectedIndex;
    return this.input.checked ? 1 : 0;
  }

  set position(position) {
    if (this.control.kind === "slider") this.input.valueAsNumber = position;
    else if (this.control.kind === "choice") this.input.selectedIndex = position;
    else this.input.checked = position === 1;
  }

  showValue() {
    if (this.control.kind !== "slider") return;
    const text = this.control.texts[this.position];
    this.typed.value = text;
    this.input.setAttribute("aria-valuetext", text);
  }

  /** Move a slider to the stop nearest the typed number, if that is a number. */
  goToTyped() {
    const typed = asNumber(this.typed.value);
    const distances = this.control.texts.map((text) => Math.abs(asNumber(text) - typed));
    const nearest = distances.indexOf(Math.min(...distances));
    if (nearest >= 0) this.position = nearest;
  }

  /** @param {string} id One that nothing else on the page has */
  markStops(id) {
    const marks = document.createElement("datalist");
    marks.id = id;
    marks.append(...this.control.texts.map((_, position) => new Option("", String(position))));
    this.row.append(marks);
    this.input.setAttribute("list", id);
  }
}

/** @param {Element} explorer @param {number} explorerNumber Its place among those on the page */
function wireExplorer(explorer, explorerNumber) {
  /** @type {import("./frame_view.js").ExplorerData} */
  const data = JSON.parse(explorer.querySelector("script")?.textContent ?? "");
  const elements = explorer.querySelectorAll(".ipm-row:not(.ipm-picker)");
  const rows = data.controls.map((control, index) => new ControlRow(elements[index], control));
  /** @type {HTMLSelectElement | null} */
  const picker = explorer.querySelector(".ipm-picker select");

  /** @param {number[]} positions */
  const frameAt = (positions) => data.frames[positions.join(",")];
  const presentPositions = () => rows.map((row) => row.position);
  const view = new FrameView(explorer, data, frameAt(data.controls.map((each) => each.start)));

  /** @param {ControlRow} row */
  function loadNeighbours(row) {
    for (const offset of NEIGHBOURS) {
      const positions = presentPositions();
      positions[rows.indexOf(row)] += offset;
      const frame = frameAt(positions);
      if (frame) view.load(frame);
    }
  }

  /** @param {ControlRow} [moved] */
  async function update(moved) {
    for (const row of rows) row.showValue();
    const hasCaughtUp = await view.show(frameAt(presentPositions()));
    if (hasCaughtUp && moved) loadNeighbours(moved);
  }

  function reset() {
    rows.forEach((row, index) => {
      row.position = row.control.start;
      row.row.toggleAttribute("hidden", picker !== null && picker.selectedIndex !== index);
    });
    update();
  }

  /** @param {ControlRow} row @param {number} index */
  function equipSlider(row, index) {
    const stops = row.control.texts.length;
    if (stops <= MOST_MARKED_STOPS) row.markStops(`ipm-stops-${explorerNumber}-${index}`);
    row.typed.addEventListener("change", () => {
      row.goToTyped();
      update(row);
    });
    /** @type {import("./player.js").Step} */
    async function step(isFirst) {
      const isAtEnd = row.position === stops - 1;
      if (!isAtEnd) row.position += 1;
      else if (isFirst) row.position = 0;
      await update(row);
      return row.position < stops - 1;
    }
    row.row.append(playButton(row.control.label, step, explorer));
  }

  rows.forEach((row, index) => {
    row.input.addEventListener("input", () => update(row));
    row.input.addEventListener("focus", () => loadNeighbours(row));
    if (row.control.kind === "slider") equipSlider(row, index);
  });
  picker?.addEventListener("input", reset);
  explorer.querySelector(".ipm-reset button")?.addEventListener("click", reset);
  // The theme of the documentation site would otherwise turn the page on the arrow keys.
  explorer.addEventListener("keydown", (event) => event.stopPropagation());
  for (const part of explorer.querySelectorAll("[hidden]")) part.removeAttribute("hidden");

  // Text wraps differently at each width.
  let lastWidth = 0;
  const resizing = new ResizeObserver(() => {
    if (explorer.clientWidth !== lastWidth) requestAnimationFrame(() => view.reserveHeight());
    lastWidth = explorer.clientWidth;
  });
  resizing.observe(explorer);
  reset();
}

document.addEventListener("DOMContentLoaded", () => {
  addDarkFilter();
  document.querySelectorAll(".ipm-explorer").forEach(wireExplorer);
});
