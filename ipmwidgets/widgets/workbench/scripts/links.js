// Settings kept in a link, a web address of the form page#ipm=1&name=value&...&end.
//
// Readers keep links, so the format has a version. links.py describes the format and also reads it.
// SPEC holds settings.json, and a Refusal is an error that is shown to the reader.
import { Refusal } from "./refusal.js";
import { checked, PLAIN_NUMBER, SETTING_NAMES } from "./settings.js";

// No true link is so long, even with a label of 200 characters that each take 12 to encode.
const LONGEST_LINK = 6000;

/** A link to `page` that restores the settings. @param {Settings} settings @param {string} page */
export function writeLink(settings, page) {
  const pairs = SETTING_NAMES.map((name) => [name, valueInLink(settings[name])]);
  return `${page}#ipm=${SPEC.version}&${new URLSearchParams(pairs)}&end`;
}

/** @param {Value} value */
function valueInLink(value) {
  if (value === null) return "";
  if (typeof value === "boolean") return value ? "1" : "0";
  return String(value);
}

/** The settings in a link, whose text is never run as code. @param {string} link */
export function readLink(link) {
  const fragment = link.trim().split("#").pop() ?? "";
  if (!fragment.startsWith("ipm=") || fragment.length > LONGEST_LINK) {
    throw new Refusal("This is not a link from the workbench. One has #ipm= in it.");
  }
  const [versionPair, ...pairs] = new URLSearchParams(fragment);
  const [, version] = versionPair;
  if (version !== String(SPEC.version)) {
    throw new Refusal(
      `This link is of version “${version.slice(0, 20)}”, and this workbench reads version ` +
        `${SPEC.version}. Open it with a newer ipmwidgets.`,
    );
  }

  const [lastName, lastValue] = pairs.pop() ?? [];
  const hasEnd = lastName === "end" && lastValue === "";
  const texts = new Map(pairs);
  const hasEachOnce =
    pairs.length === SETTING_NAMES.length && SETTING_NAMES.every((name) => texts.has(name));
  if (!hasEnd || !hasEachOnce) {
    throw new Refusal(
      "This link is cut short or altered: it must give every setting once, and finish with &end. " +
        "Copy the whole of it again.",
    );
  }

  const entries = SETTING_NAMES.map((name) => {
    const value = valueFromLink(SPEC.fields[name].kind, texts.get(name) ?? "");
    return [name, checked(name, value)];
  });
  return /** @type {Settings} */ (Object.fromEntries(entries));
}

/**
 * The value that some text stands for; or else the text itself, which `checked` will refuse.
 * @param {Field["kind"]} kind @param {string} text @returns {Value}
 */
function valueFromLink(kind, text) {
  if (kind === "text" || kind === "choice") return text;
  if (kind === "switch") return text === "0" || text === "1" ? text === "1" : text;
  if (text === "") return null;
  return PLAIN_NUMBER.test(text) ? Number(text) : text;
}
