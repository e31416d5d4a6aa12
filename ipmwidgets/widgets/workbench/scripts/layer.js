// Drawing in SVG. Each drawing reuses the elements of the last, which keeps a drag smooth.
import { setText } from "./dom.js";

/** @param {string} tag */
export const svg = (tag) => document.createElementNS("http://www.w3.org/2000/svg", tag);

/**
 * A list of marks, each of which is a path or a text. To redraw the list, call `path` or `text` for
 * every mark in order, and then `finish`.
 */
export class Layer {
  element = svg("svg");
  #marksDrawn = 0;

  /** @param {string} classes From workbench.css @param {string} d The path, in SVG's notation */
  path(classes, d) {
    this.#mark("path", { class: classes, d }, "");
  }

  /** @param {string} classes @param {number} x @param {number} y @param {string} text */
  text(classes, x, y, text, degrees = 0) {
    const transform = `translate(${x.toFixed(1)} ${y.toFixed(1)}) rotate(${degrees})`;
    this.#mark("text", { class: classes, transform }, text);
  }

  /** Remove whatever is left over from the last drawing. */
  finish() {
    while (this.element.children[this.#marksDrawn]) this.element.lastElementChild?.remove();
    this.#marksDrawn = 0;
  }

  /**
   * Make the next element into this mark, changing only what differs.
   * @param {string} tag @param {Record<string, string>} attributes @param {string} text
   */
  #mark(tag, attributes, text) {
    let child = this.element.children[this.#marksDrawn];
    if (child?.tagName !== tag) child = this.element.insertBefore(svg(tag), child ?? null);
    this.#marksDrawn++;
    for (const [name, value] of Object.entries(attributes)) {
      if (child.getAttribute(name) !== value) child.setAttribute(name, value);
    }
    setText(child, text);
  }
}

/**
 * The path through some pixels, to a tenth of a pixel. It skips any that is NaN.
 * @param {Pixel[]} pixels
 */
export function polyline(pixels) {
  let path = "";
  for (const { x, y } of pixels) {
    if (Number.isNaN(x + y)) continue;
    const command = path ? "L" : "M"; // M moves to the first point, and L draws a line to the next
    // Numbers are quicker to write with an exponent than with a decimal point.
    path += `${command}${Math.round(10 * x)}e-1 ${Math.round(10 * y)}e-1`;
  }
  return path;
}
