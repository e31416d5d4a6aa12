// The values that settings can take, and numbers as a reader types them. SPEC holds settings.json,
// which lists every setting. A Refusal is an error that is shown to the reader.
import { brief } from "./numbers.js";
import { Refusal } from "./refusal.js";

export const SETTING_NAMES = /** @type {Name[]} */ (Object.keys(SPEC.fields));
/** A number such as -1.5, .5 or 2e-3. JavaScript's own Number would also accept "" and 0x10. */
export const PLAIN_NUMBER = /^-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
/** A number such as 1,000, which is one in some countries and a thousand in others. */
const AMBIGUOUS_COMMA = /^-?[1-9]\d{0,2},\d{3}$/;

/**
 * The settings of a start, which is an example species. In settings.json the start "herb" gives
 * every setting, and the others list only how they differ from it.
 * @param {string} name @returns {Settings}
 */
export const startSettings = (name) => ({ ...SPEC.starts.herb, ...SPEC.starts[name] });

/**
 * Return the value if the setting can have it, and otherwise throw a Refusal.
 * @param {Name} name @param {Value} value
 */
export function checked(name, value) {
  const { valid, wanted } = requirement(SPEC.fields[name], value);
  if (!valid) throw new Refusal(`“${SPEC.fields[name].label}” must be ${wanted}.`);
  return value;
}

/**
 * Whether a value suits a field, and in words what would.
 * @param {Field} field @param {Value} value
 */
function requirement({ kind, least = -Infinity, most = Infinity, choices = {} }, value) {
  const inRange = Number.isFinite(value) && least <= Number(value) && Number(value) <= most;
  const range = least > -Infinity ? ` from ${brief(least)} to ${brief(most)}` : "";
  switch (kind) {
    case "number":
      return { valid: inRange, wanted: `a number${range}` };
    case "whole":
      return { valid: inRange && Number.isInteger(value), wanted: `a whole number${range}` };
    case "optional":
      return { valid: inRange || value === null, wanted: "a number, or empty" };
    case "switch":
      return { valid: typeof value === "boolean", wanted: "on or off" };
    case "choice":
      return {
        valid: Object.hasOwn(choices, String(value)),
        wanted: `one of ${Object.keys(choices).join(", ")}`,
      };
    case "text": {
      const characters = [...String(value)]; // an emoji counts once, as it does in Python
      return { valid: characters.length <= most, wanted: `at most ${most} characters` };
    }
  }
}

/**
 * Read a number as papers print it: with either decimal mark and any minus sign, or as 11/18 or
 * ln(0.5). Anything else is NaN.
 * @param {string} typed @returns {number}
 */
export function typedNumber(typed) {
  const text = typed.trim().replace(/[−–]/g, "-").replace(/^\+/, "");

  const logarithmOf = /^ln\s*\((?<inner>.*)\)$/.exec(text)?.groups?.inner;
  if (logarithmOf) return Math.log(typedNumber(logarithmOf));

  const parts = text.split("/");
  if (parts.length === 2) {
    const [numerator, denominator] = parts;
    return typedNumber(numerator) / typedNumber(denominator);
  }

  if (AMBIGUOUS_COMMA.test(text)) return NaN;
  const withPoint = text.replace(",", ".");
  return PLAIN_NUMBER.test(withPoint) ? Number(withPoint) : NaN;
}
