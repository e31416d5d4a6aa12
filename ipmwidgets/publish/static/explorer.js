// Swaps in the pictures and numbers that Python computed when the book was built.

/** @typedef {{pictures: string[], numbers: string[][], notes: string[], problem: string}} Frame */
/** @typedef {{kind: "slider" | "choice" | "checkbox", texts: string[], start: number}} Control */

/** @param {Element} root */
function wireExplorer(root) {
  /** @param {string} selector */
  const find = (selector) => /** @type {HTMLElement} */ (root.querySelector(selector));
  /** @type {{controls: Control[], frames: Frame[], folder: string}} */
  const { controls, frames, folder } = JSON.parse(find("script").textContent);
  const inputs = /** @type {(HTMLInputElement & HTMLSelectElement)[]} */ ([
    ...root.querySelectorAll("input, select"),
  ]);
  const images = [...root.querySelectorAll("img")];
  const numbers = find(".ipm-numbers");
  const notes = find(".ipm-notes");
  const loading = new Map();
  /** @type {Record<Control["kind"], "valueAsNumber" | "selectedIndex" | "checked">} */
  const property = { slider: "valueAsNumber", choice: "selectedIndex", checkbox: "checked" };
  /** @param {string} name */
  const url = (name) => `${folder}${name}.webp`;
  const positions = () => inputs.map((input, i) => Number(input[property[controls[i].kind]]));
  /** @param {number[]} at */
  const frameAt = (at) => frames[at.reduce((sum, p, i) => sum * controls[i].texts.length + p, 0)];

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
          image.src = url(name);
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
        images[i].src = url(name);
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
      inputs[i].nextElementSibling?.replaceChildren(controls[i].texts[position]);
      inputs[i].setAttribute("aria-valuetext", controls[i].texts[position]);
    });
    catchUp(moved);
  }

  function reset() {
    inputs.forEach((input, i) => {
      Object.assign(input, { [property[controls[i].kind]]: controls[i].start });
    });
    update();
  }

  // Room for the tallest text of any frame, so that the page holds still during a drag.
  function reserveHeight() {
    const boxes = [numbers, notes];
    /** @param {Frame} frame */
    const length = (frame) => frame.problem.length + frame.numbers.flat().join("").length;
    /** @param {(frame: Frame) => number} size */
    const longest = (size) => frames.reduce((a, b) => (size(b) > size(a) ? b : a));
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

  inputs.forEach((input, i) => {
    input.autocomplete = "off";
    input.addEventListener("input", () => update(i));
    input.addEventListener("focus", () => loadNeighbours(i));
    // The theme turns the page on the arrow keys.
    input.addEventListener("keydown", (event) => event.stopPropagation());
  });
  root.querySelector("button")?.addEventListener("click", reset);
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
  document.querySelectorAll(".ipm-explorer").forEach(wireExplorer);
});
