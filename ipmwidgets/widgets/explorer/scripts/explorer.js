// Swaps in the pictures and numbers that Python computed ahead.
import { addDarkFilter } from "./dark.js";
import { playButton } from "./player.js";

/** @typedef {{pictures: string[], numbers: string[][], notes: string[], problem: string}} Frame */
/** @typedef {{kind: "slider" | "choice" | "checkbox", label: string, texts: string[], start: number}} Control */
/** @typedef {Record<string, string>} ByName */

/** @param {string} text */
const asNumber = (text) => Number.parseFloat(text.replace("−", "-").replace(",", "."));

/** @param {Element} root @param {number} which */
function wireExplorer(root, which) {
  /** @param {string} selector */
  const find = (selector) => /** @type {HTMLElement} */ (root.querySelector(selector));
  /** @type {{controls: Control[], frames: Record<string, Frame>, files: ByName, descriptions: ByName}} */
  const { controls, frames, files, descriptions } = JSON.parse(find("script").textContent);
  const rows = [...root.querySelectorAll(".ipm-row:not(.ipm-picker)")];
  const inputs = rows.map(
    (row) =>
      /** @type {HTMLInputElement & HTMLSelectElement} */ (row.querySelector("input, select")),
  );
  const typed = rows.map(
    (row) => /** @type {HTMLInputElement} */ (row.querySelector(".ipm-value")),
  );
  const picker = /** @type {HTMLSelectElement | null} */ (root.querySelector(".ipm-picker select"));
  const images = [...root.querySelectorAll("img")];
  const numbers = find(".ipm-numbers");
  const notes = find(".ipm-notes");
  const loading = new Map();
  /** @type {Record<Control["kind"], "valueAsNumber" | "selectedIndex" | "checked">} */
  const property = { slider: "valueAsNumber", choice: "selectedIndex", checkbox: "checked" };
  const positions = () => inputs.map((input, i) => Number(input[property[controls[i].kind]]));
  /** @param {number[]} at */
  const frameAt = (at) => frames[at.join()];

  /** @param {string} name */
  function load(name) {
    if (!loading.has(name)) {
      loading.set(
        name,
        new Promise((resolve) => {
          const image = new Image();
          image.onload = () => resolve(image);
          image.onerror = () => {
            loading.delete(name);
            resolve(null);
          };
          image.src = files[name];
        }),
      );
    }
    return loading.get(name);
  }

  /** @param {Frame} frame */
  function writeNumbers(frame) {
    numbers.replaceChildren(
      frame.problem,
      ...frame.numbers.map(([label, value]) => {
        const item = document.createElement("span");
        const bold = document.createElement("b");
        bold.textContent = value;
        item.append(`${label} = `, bold);
        return item;
      }),
    );
    notes.textContent = frame.notes.join(" ");
  }

  /** @param {number} i */
  function loadNeighbours(i) {
    for (const step of [1, -1, 2, -2]) {
      const at = positions();
      at[i] += step;
      if (at[i] >= 0 && at[i] < controls[i].texts.length) frameAt(at).pictures.forEach(load);
    }
  }

  // One frame loads at a time, and then the latest setting: a slow link never builds a queue.
  let shown = frameAt(controls.map((control) => control.start));
  let busy = false;
  /** @param {number} [moved] */
  async function catchUp(moved) {
    if (busy) return;
    busy = true;
    root.setAttribute("aria-busy", "true");
    while (frameAt(positions()) !== shown) {
      const frame = frameAt(positions());
      shown = frame;
      const loaded = await Promise.all(frame.pictures.map(load));
      frame.pictures.forEach((name, i) => {
        Object.assign(images[i], { src: files[name], alt: descriptions[name] });
      });
      writeNumbers(frame);
      if (loaded.includes(null)) notes.textContent = "A picture could not be loaded.";
    }
    root.removeAttribute("aria-busy");
    busy = false;
    if (moved !== undefined) loadNeighbours(moved);
  }

  /** @param {number} [moved] */
  function update(moved) {
    positions().forEach((position, i) => {
      if (controls[i].kind !== "slider") return;
      typed[i].value = controls[i].texts[position];
      inputs[i].setAttribute("aria-valuetext", controls[i].texts[position]);
    });
    return catchUp(moved);
  }

  function reset() {
    inputs.forEach((input, i) => {
      Object.assign(input, { [property[controls[i].kind]]: controls[i].start });
      rows[i].toggleAttribute("hidden", picker !== null && picker.selectedIndex !== i);
    });
    update();
  }

  // Room for the tallest text of any frame, so that the page holds still during a drag.
  function reserveHeight() {
    const boxes = [numbers, notes];
    /** @param {Frame} frame */
    const length = (frame) => frame.problem.length + frame.numbers.flat().join("").length;
    /** @param {(frame: Frame) => number} size */
    const longest = (size) => Object.values(frames).reduce((a, b) => (size(b) > size(a) ? b : a));
    boxes.forEach((box) => {
      box.style.minHeight = "";
    });
    const heights = [longest(length), longest((frame) => frame.notes.join(" ").length)].map(
      (frame, i) => {
        writeNumbers(frame);
        return boxes[i].offsetHeight;
      },
    );
    boxes.forEach((box, i) => {
      box.style.minHeight = `${heights[i]}px`;
    });
    writeNumbers(shown);
  }

  /** Marks for few stops, a field that goes to the nearest stop, and Play. @param {number} i */
  function equipSlider(i) {
    const [{ texts, label }, slider] = [controls[i], inputs[i]];
    if (texts.length <= 16) {
      const marks = rows[i].appendChild(document.createElement("datalist"));
      marks.id = `ipm-stops-${which}-${i}`;
      marks.append(...texts.map((_, at) => new Option("", String(at))));
      slider.setAttribute("list", marks.id);
    }
    typed[i].addEventListener("change", () => {
      const gaps = texts.map((text) => Math.abs(asNumber(text) - asNumber(typed[i].value)));
      const nearest = gaps.indexOf(Math.min(...gaps));
      if (nearest >= 0) slider.valueAsNumber = nearest;
      update(i);
    });
    /** @param {boolean} first */
    async function step(first) {
      const next = slider.valueAsNumber + 1;
      slider.valueAsNumber = first ? next % texts.length : next;
      await update(i);
      return slider.valueAsNumber < texts.length - 1;
    }
    rows[i].append(playButton(label, step, root));
  }

  inputs.forEach((input, i) => {
    input.autocomplete = "off";
    input.addEventListener("input", () => update(i));
    input.addEventListener("focus", () => loadNeighbours(i));
    if (controls[i].kind === "slider") equipSlider(i);
  });
  // The book's theme turns the page on the arrow keys.
  root.addEventListener("keydown", (event) => event.stopPropagation());
  picker?.addEventListener("input", reset);
  root.querySelector(".ipm-reset button")?.addEventListener("click", reset);
  root.querySelectorAll("[hidden]").forEach((part) => {
    part.removeAttribute("hidden");
  });
  let width = 0;
  new ResizeObserver(() => {
    if (width !== root.clientWidth) requestAnimationFrame(reserveHeight);
    width = root.clientWidth;
  }).observe(root);
  reset();
}

document.addEventListener("DOMContentLoaded", () => {
  addDarkFilter();
  document.querySelectorAll(".ipm-explorer").forEach(wireExplorer);
});
