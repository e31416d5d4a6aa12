// Making elements of the page. Text always goes in as text, and is never read as HTML.

/**
 * A new element, with its attributes and its children.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Record<string, string>} attributes @param {(Node | string)[]} children
 */
export function html(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** @param {string} text @param {() => void} onClick */
export function button(text, onClick) {
  const element = html("button", { type: "button" }, text);
  element.addEventListener("click", onClick);
  return element;
}

/**
 * Change an element's text only if it differs, so that the browser need not lay the page out again,
 * and a screen reader does not repeat the text.
 * @param {Element} element @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * A titled group of controls.
 * @param {string} title @param {string} classes From workbench.css
 * @param {(Node | string)[]} children
 */
export function card(title, classes, ...children) {
  const attributes = { class: `ipm-card ${classes}`, role: "group", "aria-label": title };
  return html("div", attributes, html("div", { class: "ipm-title" }, title), ...children);
}

/** Controls side by side. @param {(Node | string)[]} children */
export const row = (...children) => html("div", { class: "ipm-row" }, ...children);
