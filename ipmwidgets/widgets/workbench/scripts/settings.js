// Settings as they are typed, kept in a link and copied as Python. settings.py does the same.
import { brief, Refusal } from "./text.js";

export const NAMES = /** @type {Name[]} */ (Object.keys(SPEC.fields));
const NUMBER = /^-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** @param {string} name @returns {Settings} */
export const startSettings = (name) => ({ ...SPEC.starts.herb, ...SPEC.starts[name] });

/** The value, if the setting can have it. @param {Name} name @param {Value} value */
export function checked(name, value) {
  const { kind, label, least = -Infinity, most = Infinity, choices = {} } = SPEC.fields[name];
  const inRange = Number.isFinite(value) && least <= Number(value) && Number(value) <= most;
  const range = least > -Infinity ? ` from ${brief(least)} to ${brief(most)}` : "";
  const [valid, wanted] = {
    number: [inRange, `a number${range}`],
    whole: [inRange && Number.isInteger(value), `a whole number${range}`],
    optional: [inRange || value === null, "a number, or empty"],
    switch: [typeof value === "boolean", "on or off"],
    choice: [Object.hasOwn(choices, String(value)), `one of ${Object.keys(choices).join(", ")}`],
    text: [[...String(value)].length <= most, `at most ${most} characters`],
  }[kind];
  if (!valid) throw new Refusal(`“${label}” must be ${wanted}.`);
  return value;
}

/**
 * A number as papers print it: with either decimal mark and any minus sign, or as 11/18 or ln(0.5).
 * Anything else is NaN, and so is 1,000, which could be one or a thousand.
 * @param {string} typed @returns {number}
 */
export function typedNumber(typed) {
  const text = typed.trim().replace(/[−–]/g, "-").replace(/^\+/, "");
  const [, inner] = /^ln\s*\((.*)\)$/.exec(text) ?? [];
  if (inner) return Math.log(typedNumber(inner));
  const parts = text.split("/");
  if (parts.length === 2) return typedNumber(parts[0]) / typedNumber(parts[1]);
  if (/^-?[1-9]\d{0,2},\d{3}$/.test(text)) return NaN;
  return NUMBER.test(text.replace(",", ".")) ? Number(text.replace(",", ".")) : NaN;
}

/** @param {Settings} s @param {string} page */
export function writeLink(s, page) {
  const pairs = NAMES.map((name) => {
    const value = typeof s[name] === "boolean" ? Number(s[name]) : (s[name] ?? "");
    return [name, String(value)];
  });
  return `${page}#ipm=${SPEC.version}&${new URLSearchParams(pairs)}&end`;
}

/** The settings in a link. It is only ever read as names and values. @param {string} link */
export function readLink(link) {
  const text = link.trim().split("#").pop() ?? "";
  if (!text.startsWith("ipm=") || text.length > 6000) {
    throw new Refusal("This is not a link from the workbench. One has #ipm= in it.");
  }
  const [[, version], ...pairs] = new URLSearchParams(text);
  if (version !== String(SPEC.version)) {
    throw new Refusal(
      `This link is of version “${version.slice(0, 20)}”, and this workbench reads version ` +
        `${SPEC.version}. Open it with a newer ipmwidgets.`,
    );
  }
  const [last, given] = [pairs.pop(), new Map(pairs)];
  if (
    String(last) !== "end," ||
    pairs.length !== NAMES.length ||
    !NAMES.every((n) => given.has(n))
  ) {
    throw new Refusal(
      "This link is cut short or altered: it must give every setting once, and finish with &end. " +
        "Copy the whole of it again.",
    );
  }
  const read = NAMES.map((name) => {
    const { kind } = SPEC.fields[name];
    const written = given.get(name) ?? "";
    /** @type {Value} */
    let value = written;
    if (kind === "switch") value = ["0", "1"].includes(written) ? written === "1" : written;
    else if (kind !== "text" && kind !== "choice") {
      value = NUMBER.test(written) ? Number(written) : written || null;
    }
    return [name, checked(name, value)];
  });
  return /** @type {Settings} */ (Object.fromEntries(read));
}

/** Fill in code.txt, whose marks model_function.py explains. @param {Settings} s */
export function pythonCode(s) {
  let [text, before] = [SPEC.template, ""];
  while (text !== before) {
    before = text;
    text = text.replace(/<(!?)(\w+)(?:=(\w+))?\?([^<>]*)>/g, (_, negated, name, value, inner) => {
      const setting = s[/** @type {Name} */ (name)];
      const holds = value ? String(setting ?? "None") === value : Boolean(setting);
      return holds !== Boolean(negated) ? inner : "";
    });
  }
  return text.replace(/\{(\w+)\}/g, (_, /** @type {Name} */ name) => {
    const written = JSON.stringify(s[name]);
    return name !== "n" && /^-?\d+$/.test(written) ? `${written}.0` : written;
  });
}
