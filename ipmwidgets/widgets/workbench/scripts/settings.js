// The values that settings can take, and numbers as a reader types them. SPEC holds settings.json,
// which lists every setting. A Refusal is an error that is shown to the reader.
import { parseArithmetic, treeValue } from "./arithmetic.js";
import { brief } from "./numbers.js";
import { Refusal } from "./refusal.js";

export const SETTING_NAMES = /** @type {Name[]} */ (Object.keys(SPEC.fields));
/** A number such as -1.5, .5 or 2e-3. JavaScript's own Number would also accept "" and 0x10. */
export const PLAIN_NUMBER = /^-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
/** A number such as 1,000, which is one in some countries and a thousand in others. */
const AMBIGUOUS_COMMA = /(^|[^\d.])[1-9]\d{0,2},\d{3}(?!\d)/;
/** Such as log(8,2), which is the logarithm of 8.2 to some readers, and of 8 in base 2 to others. */
const COMMA_IN_LOG = /log\s*\((?!\s*0,)[^()]*,/;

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
 * Read a number as papers print it, with either decimal mark and any minus sign; or work out
 * arithmetic such as 11/18 or 0.0799^2. Anything else throws a Refusal that says what is wrong.
 * @param {string} typed @returns {number}
 */
export function typedNumber(typed) {
  if (AMBIGUOUS_COMMA.test(typed)) throw new Refusal("Leave out the comma, or use a point.");
  if (COMMA_IN_LOG.test(typed)) {
    throw new Refusal(
      "“log” is the natural logarithm, and takes no base. For decimals, use a point.",
    );
  }
  const text = typed.replace(/[−–]/g, "-").replaceAll(",", ".");
  const value = treeValue(parseArithmetic(text));
  if (Number.isNaN(value)) {
    throw new Refusal("This has no value. Look for 0/0, or a root or log of a negative number.");
  }
  if (!Number.isFinite(value)) {
    throw new Refusal("This is infinite. Look for a division by 0, log(0) or a huge power.");
  }
  return value;
}
