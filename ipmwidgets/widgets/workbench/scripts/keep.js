// Where a model starts, and how a reader takes it away: as Python, or as a link.
//
// A named start is an example species from settings.json, which SPEC holds. A link is a web address
// that holds every setting. `bench.shows(part)` says whether this workbench has that part, and the
// part "keep" is the card that `keepCard` makes.
import { button, card, html, row, setText } from "./dom.js";
import { field } from "./fields.js";
import { readLink, writeLink } from "./links.js";
import { pythonCode } from "./python_code.js";
import { attempt } from "./refusal.js";
import { startSettings } from "./settings.js";

/** @typedef {(settings: Settings) => string} Writer Writes Python, or a link. */

/** The row above the workbench: the named starts, then Undo and Reset. @param {Bench} bench */
export function toolbar(bench) {
  const bar = html("div", { class: "ipm-row ipm-toolbar" });
  if (bench.shows("start")) {
    bar.append(html("span", {}, "Start from"));
    for (const [name, title] of Object.entries(SPEC.titles)) {
      bar.append(button(title, () => bench.startFrom(startSettings(name))));
    }
  }
  if (bench.options.onPage && !bench.shows("keep")) {
    const link = html("a", {}, "Open in the full workbench");
    bench.onPaint(({ settings }) =>
      link.setAttribute("href", writeLink(settings, bench.options.page)),
    );
    bar.append(link);
  }

  const undo = button("Undo", () => bench.undo());
  const reset = button("Reset", () => bench.open(bench.start));
  bench.onPaint(() => {
    const nothingToUndo = bench.history.length === 0 && bench.mistyped.size === 0;
    undo.ariaDisabled = String(nothingToUndo);
  });
  bar.append(html("span", { class: "ipm-back" }, undo, reset));
  return bar;
}

/** The card that names the size, opens a pasted link, and copies the model. @param {Bench} bench */
export function keepCard(bench) {
  const message = html("div", { class: "ipm-sentence", role: "status" });
  const { copy, textarea } = copier(bench, message);

  const { page } = bench.options;
  // In a notebook the page is usually a bare file name, with no "https:" for a browser to follow.
  const isWholeAddress = page.includes(":");
  const linkAdvice = isWholeAddress
    ? "It restores every setting, in a browser or in ipm.workbench(link)."
    : "Paste it into any workbench, or pass it to ipm.workbench.";
  const buttons = row(
    button("Copy the Python", () => copy(pythonCode, "Run it in a notebook or a script.")),
    button("Copy a link", () => copy((settings) => writeLink(settings, page), linkAdvice)),
  );
  const fields = row(field(bench, "label"), linkOpener(bench, message));
  return card("Keep it", "ipm-wide ipm-stacked", fields, buttons, message, textarea);
}

/**
 * A function that copies the model to the clipboard, and a textarea that shows what was copied.
 * The textarea serves a browser that keeps its clipboard shut, and it follows later changes.
 * @param {Bench} bench @param {HTMLElement} message Where to say what happened
 */
function copier(bench, message) {
  const attributes = { readonly: "", hidden: "", wrap: "off", "aria-label": "What was copied" };
  const textarea = html("textarea", attributes);
  /** @type {Writer | null} */
  let lastWriter = null;

  /** @param {Writer} writer @param {string} advice What the reader can do with the copy */
  async function copy(writer, advice) {
    // `typo` is the message about a mistyped field, or "" if every field can be read.
    if (bench.typo) {
      setText(message, `Nothing was copied. ${bench.typo}`);
      return;
    }
    const text = writer(bench.settings);
    lastWriter = writer;
    textarea.value = text;
    textarea.hidden = false;
    textarea.rows = text.includes("\n") ? 12 : 2;
    try {
      await navigator.clipboard.writeText(text);
      setText(message, `Copied. ${advice}`);
    } catch {
      textarea.select();
      setText(message, `Copy the text below. ${advice}`);
    }
  }

  bench.onPaint(({ settings }) => {
    if (!lastWriter) return;
    const text = lastWriter(settings);
    if (textarea.value === text) return;
    textarea.value = text;
    setText(message, "The text below has changed since you copied it.");
  });
  return { copy, textarea };
}

/**
 * A field that opens a link as soon as one is pasted.
 * @param {Bench} bench @param {HTMLElement} message
 */
function linkOpener(bench, message) {
  const input = html("input", { type: "text", name: "link", autocomplete: "off" });
  input.addEventListener("input", () => {
    const { value: settings, problem } = attempt(() => readLink(input.value));
    if (settings) {
      bench.startFrom(settings);
      input.value = "";
      setText(message, "The link is open.");
    } else {
      setText(message, input.value ? problem : "");
    }
  });
  return html("label", { class: "ipm-field" }, html("span", {}, "paste a link to open it"), input);
}
