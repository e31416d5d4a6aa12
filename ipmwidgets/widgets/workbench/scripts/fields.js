// The controls that show and change one setting.
import { html } from "./dom.js";
import { checked, typedNumber } from "./settings.js";
import { attempt } from "./state.js";
import { rounded } from "./text.js";

/** @typedef {import("./state.js").Bench} Bench */

/**
 * @param {Bench} bench @param {Name} name
 * @param {string} [caption] What stands beside it, if not the setting's whole label
 * @param {(s: Settings) => boolean} [applies] Whether the setting has any effect
 */
export function field(bench, name, caption, applies = () => true) {
  const { kind, label, choices } = SPEC.fields[name];
  const words = html("span", {}, caption ?? label);
  /** @type {HTMLInputElement | HTMLSelectElement} */
  let control;
  if (kind === "switch") {
    const box = html("input", { type: "checkbox" });
    box.addEventListener("change", () => bench.change({ [name]: box.checked }));
    bench.painters.push(({ s }) => Object.assign(box, { checked: s[name] }));
    control = box;
  } else if (choices) {
    const options = Object.entries(choices).map(([value, text]) => html("option", { value }, text));
    const menu = html("select", {}, ...options);
    menu.addEventListener("change", () => bench.change({ [name]: menu.value }));
    bench.painters.push(
      ({ s }) => menu.value === s[name] || Object.assign(menu, { value: s[name] }),
    );
    control = menu;
  } else control = typedField(bench, name);
  control.name = name;
  control.setAttribute("aria-label", label);
  control.setAttribute("autocomplete", "off");
  bench.painters.push(({ s }) => {
    control.toggleAttribute("disabled", !applies(s) && !bench.mistyped.has(name));
  });
  const parts = kind === "switch" ? [control, words] : [words, control];
  return html("label", { class: `ipm-field ipm-${kind}` }, ...parts);
}

/**
 * A text field, because one of type "number" drops a pasted minus sign or a decimal comma unseen.
 * @param {Bench} bench @param {Name} name
 */
function typedField(bench, name) {
  const { kind } = SPEC.fields[name];
  const input = html("input", { type: "text", spellcheck: "false", autocapitalize: "off" });
  /** @type {Value | undefined} */
  let shown;
  input.addEventListener("input", () => {
    const empty = kind === "optional" && !input.value.trim();
    const typed = kind === "text" ? input.value : empty ? null : typedNumber(input.value);
    const [value, problem] = attempt(() => checked(name, typed));
    shown = problem ? undefined : value;
    if (problem) {
      const comma = /\d,\d{3}$/.test(input.value) ? " Leave out the comma, or use a point." : "";
      bench.mistyped.set(name, problem + comma);
      bench.update();
    } else bench.change({ [name]: value });
  });
  bench.painters.push(({ s }) => {
    const [value, wrong] = [s[name], bench.mistyped.has(name)];
    if (input.ariaInvalid !== String(wrong)) input.ariaInvalid = String(wrong);
    if (wrong || value === shown) return;
    shown = value;
    input.value = String(typeof value === "number" ? rounded(value, 6) : (value ?? ""));
  });
  if (kind === "text") return input;

  input.role = "spinbutton";
  input.placeholder = kind === "optional" ? "none" : "";
  bench.painters.push(({ s }) => {
    const now = s[name] === null ? null : String(s[name]);
    if (input.ariaValueNow !== now) input.ariaValueNow = now;
  });
  input.addEventListener("keydown", (event) => {
    const direction = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    // The step is one unit of the last digit shown, and ten with Shift.
    const decimals = /[.,](\d+)$/.exec(input.value)?.[1].length ?? 0;
    const step = (event.shiftKey ? 10 : 1) * direction * 10 ** -Math.min(decimals, 12);
    const moved = (Number(bench.s[name]) + step).toFixed(Math.min(decimals, 12));
    if (attempt(() => checked(name, Number(moved)))[1]) return;
    input.value = moved;
    input.dispatchEvent(new Event("input"));
  });
  return input;
}
