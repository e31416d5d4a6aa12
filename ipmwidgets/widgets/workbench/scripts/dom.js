// Making elements. Text always goes in as text.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Record<string, string>} attributes @param {(Node | string)[]} children
 */
export function html(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** @param {string} text @param {() => void} action */
export function button(text, action) {
  const made = html("button", { type: "button" }, text);
  made.addEventListener("click", action);
  return made;
}

/** Change an element's text only if it differs, which spares the layout and a screen reader. */
export function write(/** @type {Element} */ element, /** @type {string} */ text) {
  if (element.textContent !== text) element.textContent = text;
}

/** A titled group of controls. @param {string} title @param {(Node | string)[]} children */
export function card(title, kind = "", ...children) {
  const attributes = { class: `ipm-card ${kind}`, role: "group", "aria-label": title };
  return html("div", attributes, html("div", { class: "ipm-title" }, title), ...children);
}

/** @param {(Node | string)[]} children */
export const row = (...children) => html("div", { class: "ipm-row" }, ...children);
