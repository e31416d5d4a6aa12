// Starts the workbench in a notebook, and keeps its settings in step with those in Python.
import { mount } from "./workbench.js";

/**
 * What the workbench uses of anywidget's model, which holds the traits of `_Widget` in bench.py.
 * @typedef {object} WidgetModel
 * @property {<Key extends "settings" | "options">(key: Key) => {settings: Settings, options: Options}[Key]} get
 * @property {(key: "settings", value: Settings) => void} set
 * @property {() => void} save_changes
 * @property {(event: string, listener: () => void) => void} on
 */

/**
 * anywidget calls this for each view of the widget.
 * @param {{model: WidgetModel, el: HTMLElement}} view
 */
export function render({ model, el }) {
  const root = el.appendChild(document.createElement("div"));
  const bench = mount(root, model.get("options"), (settings) => {
    model.set("settings", settings);
    model.save_changes();
  });

  function followModel() {
    // A change made in this view comes back as the very object that was sent, and needs no redraw.
    const isOwnChange = model.get("settings") === bench.settings;
    if (isOwnChange) return;
    // The new settings replace any text in the fields that could not be read.
    bench.mistyped.clear();
    bench.update(model.get("settings"));
  }
  model.on("change:settings", followModel);
  followModel();
}
