// Judges an answer to an exercise. answers.py describes the key, and does the same in a notebook.

const RIGHT = "Right.";

/** The numbers that a text may mean: "1,500" is one and a half in much of the world. */
function meanings(/** @type {string} */ text) {
  const bare = text.replace(/\s|%$/g, "").replaceAll("−", "-");
  const grouped = /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(bare);
  const spellings = [...(grouped ? [bare.replaceAll(",", "")] : []), bare.replaceAll(",", ".")];
  const values = spellings.map((spelling) => {
    const [top, bottom = "1", ...more] = spelling.split("/");
    return top && !more.length ? Number(top) / Number(bottom) : Number.NaN;
  });
  return values.filter(Number.isFinite);
}

/** @param {number} given @param {number} expected @param {number} within */
function judgeNumber(given, expected, within) {
  const near = (/** @type {number} */ value, times = 1) =>
    Math.abs(value - expected) <= times * within + 1e-12;
  if (near(given)) return RIGHT;
  if (given && (near(100 * given) || near(given / 100))) {
    return "Not yet. Is a percentage wanted, or a share of 1?";
  }
  if (near(-given)) return "Not yet. Look at the sign.";
  if (near(given, 3)) return "Close. Keep more digits as you work.";
  return `Not yet. That is too ${given > expected ? "high" : "low"}.`;
}

/** @param {string} text @param {string} key */
function judge(text, key) {
  const [first, second] = atob(key.slice(1)).split(" ");
  if (!text) return "Not answered yet.";
  if (/[a-z]/.test(first)) return text === first ? RIGHT : "Not that one.";
  const verdicts = meanings(text).map((given) => judgeNumber(given, Number(first), Number(second)));
  return verdicts.includes(RIGHT) ? RIGHT : (verdicts[0] ?? "Give one number.");
}

/** @param {HTMLFormElement} form */
export function wireCheck(form) {
  const field = /** @type {HTMLInputElement} */ (form.querySelector("input, select"));
  const output = /** @type {HTMLOutputElement} */ (form.querySelector("output"));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    output.value = judge(field.value.trim(), form.dataset.key ?? "");
    output.className = output.value === RIGHT ? "ipm-right" : "";
  });
  field.addEventListener("input", () => {
    output.value = "";
  });
  form.hidden = false;
}
