// The workbench in a notebook, as anywidget's `render`.
import { mount } from "./workbench.js";

/**
 * @typedef {object} Model
 * @property {<Key extends "settings" | "options">(key: Key) => {settings: Settings, options: Options}[Key]} get
 * @property {(key: "settings", value: Settings) => void} set
 * @property {() => void} save_changes
 * @property {(event: string, listener: () => void) => void} on
 */

/** @param {{model: Model, el: HTMLElement}} context */
export function render({ model, el }) {
  const root = el.appendChild(document.createElement("div"));
  const bench = mount(root, model.get("options"), (settings) => {
    model.set("settings", settings);
    model.save_changes();
  });
  function follow() {
    if (model.get("settings") === bench.s) return;
    bench.mistyped.clear();
    bench.update(model.get("settings"));
  }
  model.on("change:settings", follow);
  follow();
}
