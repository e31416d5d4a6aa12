// The controls that show and change one setting: a checkbox, a menu or a field to type in.
//
// SPEC holds settings.json. `bench` is the workbench's state, and it calls each function given to
// `onPaint` whenever that state changes.
import { html } from "./dom.js";
import { rounded } from "./numbers.js";
import { attempt, Refusal } from "./refusal.js";
import { checked, PLAIN_NUMBER, typedNumber } from "./settings.js";

// A field shows this many significant digits of a number that the reader did not type.
const DIGITS_SHOWN = 6;
// The arrow keys step by no finer a decimal than this, beyond which rounding errors would show.
const MOST_DECIMALS_STEPPED = 12;

/**
 * The labelled control of one setting, of the kind that settings.json gives it.
 * @param {Bench} bench @param {Name} name
 * @param {string} [caption] What stands beside the control, if not the setting's whole label
 * @param {(settings: Settings) => boolean} [applies] The control is disabled while this is false
 */
export function field(bench, name, caption, applies = () => true) {
  const { kind, label } = SPEC.fields[name];
  const control = controlFor(bench, name);
  control.name = name;
  control.setAttribute("aria-label", label);
  control.setAttribute("autocomplete", "off");
  bench.onPaint(({ settings }) => {
    // A mistyped field stays enabled, or the reader could not mend it.
    control.toggleAttribute("disabled", !applies(settings) && !bench.mistyped.has(name));
  });
  const words = html("span", {}, caption ?? label);
  const parts = kind === "switch" ? [control, words] : [words, control];
  return html("label", { class: `ipm-field ipm-${kind}` }, ...parts);
}

/** @param {Bench} bench @param {Name} name */
function controlFor(bench, name) {
  const { kind, choices } = SPEC.fields[name];
  if (kind === "switch") return checkbox(bench, name);
  if (choices) return menu(bench, name, choices);
  const input = typedInput(bench, name);
  if (kind !== "text") makeSpinButton(input, bench, name);
  return input;
}

/** @param {Bench} bench @param {Name} name */
function checkbox(bench, name) {
  const box = html("input", { type: "checkbox" });
  box.addEventListener("change", () => bench.change({ [name]: box.checked }));
  bench.onPaint(({ settings }) => {
    box.checked = Boolean(settings[name]);
  });
  return box;
}

/** @param {Bench} bench @param {Name} name @param {Record<string, string>} choices */
function menu(bench, name, choices) {
  const options = Object.entries(choices).map(([value, text]) => html("option", { value }, text));
  const select = html("select", {}, ...options);
  select.addEventListener("change", () => bench.change({ [name]: select.value }));
  bench.onPaint(({ settings }) => {
    if (select.value !== settings[name]) select.value = String(settings[name]);
  });
  return select;
}

/**
 * A field to type in. It is of type "text" even for a number, because one of type "number" silently
 * drops a pasted minus sign or a decimal comma.
 * @param {Bench} bench @param {Name} name
 */
function typedInput(bench, name) {
  const input = html("input", { type: "text", spellcheck: "false", autocapitalize: "off" });
  /**
   * The value that the field's text stands for. While the setting has this value the text is left
   * alone, so that 11/18 does not turn into a decimal under the reader's fingers.
   * @type {Value | undefined}
   */
  let shown;

  input.addEventListener("input", () => {
    // If the setting cannot have this value, `problem` is a message that says why.
    const { value, problem } = attempt(() => checked(name, typedValue(name, input.value)));
    if (problem) {
      shown = undefined;
      bench.mistyped.set(name, problem);
      bench.update();
    } else {
      shown = value;
      bench.change({ [name]: value });
    }
  });

  bench.onPaint(({ settings }) => {
    const value = settings[name];
    const isMistyped = bench.mistyped.has(name);
    if (input.ariaInvalid !== String(isMistyped)) input.ariaInvalid = String(isMistyped);
    if (isMistyped || value === shown) return;
    shown = value;
    if (typeof value === "number") input.value = String(rounded(value, DIGITS_SHOWN));
    else input.value = String(value ?? "");
  });
  return input;
}

/** The value that a field's text stands for. @param {Name} name @param {string} text */
function typedValue(name, text) {
  const { kind, label } = SPEC.fields[name];
  if (kind === "text") return text;
  if (kind === "optional" && text.trim() === "") return null;
  const { value, problem } = attempt(() => typedNumber(text));
  if (problem) throw new Refusal(`“${label}” must be a number. ${problem}`);
  return value;
}

/**
 * How many decimals a field's number has. For arithmetic, these are the decimals of its value.
 * @param {string} text @param {number} value
 */
function decimalsOf(text, value) {
  let number = text
    .trim()
    .replace(/^[−–+]/, "")
    .replace(",", ".");
  if (!PLAIN_NUMBER.test(number)) number = String(rounded(value, DIGITS_SHOWN));
  const fraction = /\.(?<digits>\d+)$/.exec(number)?.groups?.digits ?? "";
  return Math.min(fraction.length, MOST_DECIMALS_STEPPED);
}

/**
 * Let the up and down arrows step a number by one unit of its last digit, or by ten with Shift.
 * @param {HTMLInputElement} input @param {Bench} bench @param {Name} name
 */
function makeSpinButton(input, bench, name) {
  input.role = "spinbutton";
  input.placeholder = SPEC.fields[name].kind === "optional" ? "none" : "";
  bench.onPaint(({ settings }) => {
    const valueNow = settings[name] === null ? null : String(settings[name]);
    if (input.ariaValueNow !== valueNow) input.ariaValueNow = valueNow;
  });

  input.addEventListener("keydown", (event) => {
    const direction = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    const decimals = decimalsOf(input.value, Number(bench.settings[name]));
    const units = event.shiftKey ? 10 * direction : direction;
    const stepped = (Number(bench.settings[name]) + units * 10 ** -decimals).toFixed(decimals);

    const { problem } = attempt(() => checked(name, Number(stepped)));
    if (problem) return; // the step would leave the setting's range
    input.value = stepped;
    input.dispatchEvent(new Event("input"));
  });
}
