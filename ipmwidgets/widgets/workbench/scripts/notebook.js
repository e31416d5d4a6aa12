// Starts the workbench in a notebook, and keeps its settings in step with those in Python.
import { mount } from "./workbench.js";

// After this many milliseconds with no change, Python saves a picture into the notebook.
const REST_TIME = 400;

/**
 * What the workbench uses of anywidget's model, which holds the traits of `_Widget` in bench.py.
 * @typedef {object} WidgetModel
 * @property {<Key extends "settings" | "options">(key: Key) => {settings: Settings, options: Options}[Key]} get
 * @property {(key: "settings", value: Settings) => void} set
 * @property {() => void} save_changes
 * @property {(message: object) => void} send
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

  // The rest is timed from when Python has a change. ipywidgets holds changes back while the kernel
  // is busy, so a message that was timed from the change itself could overtake it.
  let restTimer = 0;
  model.on("change:changes_received", () => {
    clearTimeout(restTimer);
    restTimer = setTimeout(() => model.send({ resting: true }), REST_TIME);
  });
}
