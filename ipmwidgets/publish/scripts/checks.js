// Judges an answer to an exercise, in the forms that source.py puts on the page.
// Each form carries a key: one character for the format's version, and then the right answer in
// base 64. answers.py describes the key, and gives the same verdicts in a notebook.

/** @typedef {{ isRight: boolean, words: string }} Verdict */

/** @type {Verdict} */
const RIGHT = { isRight: true, words: "Right." };
// An answer exactly at the edge of its tolerance is right, though in floating point the difference
// may come out a little too large.
const ROUNDING_ERROR = 1e-12;
// An answer within this many tolerances probably has the right method, and was rounded too soon.
const TOLERANCES_IF_CLOSE = 3;
// A number whose commas could be separating thousands, such as 12,345.6.
const GROUPED_IN_THOUSANDS = /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/;
// A number and its unit, perhaps after a name, as in "N = 60 seedlings".
const NUMBER_IN_TEXT =
  /^(?:[^=≈]*[=≈]|about|~)?\s*([-+]?[0-9.,/\s]*[0-9](?:e[-+]?[0-9]+)?)([^0-9=≈/][^0-9=≈]*|)$/i;
// These words change the number, so they cannot be passed over as a unit can.
const MULTIPLIER = /\b(k|hundreds?|thousands?|millions?|billions?)\b/i;
const PERCENT = /^\s*(%|per ?cent)/i;

/**
 * Make a check's form judge what is entered in it, and show the form.
 * @param {HTMLFormElement} form
 */
export function wireCheck(form) {
  const field = /** @type {HTMLInputElement} */ (form.querySelector("input, select"));
  const output = /** @type {HTMLOutputElement} */ (form.querySelector("output"));
  form.addEventListener("submit", (event) => {
    event.preventDefault(); // or the browser would load the page again
    const verdict = judge(field.value.trim(), form.dataset.key ?? "");
    output.value = verdict.words;
    output.className = verdict.isRight ? "ipm-right" : "";
  });
  field.addEventListener("input", () => {
    output.value = ""; // the verdict was on another answer
  });
  form.hidden = false;
}

/**
 * @param {string} answer What the reader typed, or the letter of their choice.
 * @param {string} key
 * @returns {Verdict}
 */
function judge(answer, key) {
  // After its version, a key has a number and its tolerance, or else starts with the right letter.
  const [expected, tolerance] = atob(key.slice(1)).split(" ");
  if (answer === "") return notRight("Not answered yet.");
  const isChoice = /[a-z]/.test(expected);
  if (isChoice) return answer === expected ? RIGHT : notRight("Not that one.");

  const numbers = possibleNumbers(answer);
  if (numbers.length === 0) return notRight("Give one number.");
  const verdicts = numbers.map((given) => judgeNumber(given, Number(expected), Number(tolerance)));
  return verdicts.find((verdict) => verdict.isRight) ?? verdicts[0];
}

/**
 * The numbers that a text may mean. "1,500" has two, as it is one and a half in much of the world.
 * So has "33%", which may be wanted as 33 or as 0.33.
 * @param {string} text
 */
function possibleNumbers(text) {
  const [, number, unit] = NUMBER_IN_TEXT.exec(text.replaceAll("−", "-")) ?? [];
  if (number === undefined || MULTIPLIER.test(unit)) return [];
  const bare = number.replace(/\s/g, "");
  const spellings = [];
  if (GROUPED_IN_THOUSANDS.test(bare)) spellings.push(bare.replaceAll(",", ""));
  spellings.push(bare.replaceAll(",", "."));
  const numbers = spellings.map(readDecimalOrFraction).filter(Number.isFinite);
  return PERCENT.test(unit) ? [...numbers, ...numbers.map((each) => each / 100)] : numbers;
}

/**
 * The value of a text such as "0.25" or "1/4", or NaN if it is neither.
 * @param {string} text
 */
function readDecimalOrFraction(text) {
  const [numerator, denominator = "1", ...surplus] = text.split("/");
  if (numerator === "" || surplus.length > 0) return Number.NaN;
  return Number(numerator) / Number(denominator);
}

/**
 * The verdict on a number, with a hint if it looks like a common slip.
 * @param {number} given
 * @param {number} expected
 * @param {number} tolerance
 * @returns {Verdict}
 */
function judgeNumber(given, expected, tolerance) {
  /** @param {number} value */
  function isNear(value, within = tolerance) {
    return Math.abs(value - expected) <= within + ROUNDING_ERROR;
  }

  if (isNear(given)) return RIGHT;
  // Zero is the same as a percentage and as a share, so it cannot be a mix-up of the two.
  if (given !== 0 && (isNear(100 * given) || isNear(given / 100))) {
    return notRight("Not yet. Is a percentage wanted, or a share of 1?");
  }
  if (isNear(-given)) return notRight("Not yet. Look at the sign.");
  if (isNear(given, TOLERANCES_IF_CLOSE * tolerance)) {
    return notRight("Close. Keep more digits as you work.");
  }
  const direction = given > expected ? "high" : "low";
  return notRight(`Not yet. That is too ${direction}.`);
}

/**
 * @param {string} words
 * @returns {Verdict}
 */
function notRight(words) {
  return { isRight: false, words };
}
