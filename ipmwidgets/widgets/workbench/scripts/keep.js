// Where a model starts, and how a reader takes it away: as Python, or as a link.
import { button, card, html, row, write } from "./dom.js";
import { field } from "./fields.js";
import { pythonCode, readLink, startSettings, writeLink } from "./settings.js";
import { attempt } from "./state.js";

/** @typedef {import("./state.js").Bench} Bench */

/** @param {Bench} bench */
export function toolbar(bench) {
  const starts = Object.entries(SPEC.titles).map(([name, title]) =>
    button(title, () => {
      bench.start = startSettings(name);
      bench.open(bench.start);
    }),
  );
  const undo = button("Undo", () => bench.undo());
  bench.painters.push(() => {
    undo.ariaDisabled = String(!bench.history.length && !bench.mistyped.size);
  });
  /** @type {(Node | string)[]} */
  const first = bench.shows("start") ? [html("span", {}, "Start from"), ...starts] : [];
  if (bench.options.onPage && !bench.shows("keep")) {
    const link = html("a", {}, "Open in the full workbench");
    bench.painters.push(({ s }) => link.setAttribute("href", writeLink(s, bench.options.page)));
    first.push(link);
  }
  const back = html(
    "span",
    { class: "ipm-back" },
    undo,
    button("Reset", () => bench.open(bench.start)),
  );
  return html("div", { class: "ipm-row ipm-toolbar" }, ...first, back);
}

/** @param {Bench} bench */
export function keepCard(bench) {
  const said = html("div", { class: "ipm-sentence", role: "status" });
  const attributes = { readonly: "", hidden: "", wrap: "off", "aria-label": "What was copied" };
  const copy = html("textarea", attributes);
  /** @type {((s: Settings) => string) | null} */
  let written = null;

  /** The text is also shown, for a browser that keeps its clipboard shut. */
  async function offer(/** @type {(s: Settings) => string} */ writer, /** @type {string} */ use) {
    const [typo] = bench.mistyped.values();
    if (typo) return write(said, `Nothing was copied. ${typo}`);
    const text = writer(bench.s);
    written = writer;
    Object.assign(copy, { value: text, hidden: false, rows: text.includes("\n") ? 12 : 2 });
    try {
      await navigator.clipboard.writeText(text);
      write(said, `Copied. ${use}`);
    } catch {
      copy.select();
      write(said, `Copy the text below. ${use}`);
    }
  }
  bench.painters.push(({ s }) => {
    if (!written || copy.value === written(s)) return;
    copy.value = written(s);
    write(said, "The text below has changed since you copied it.");
  });
  const { page } = bench.options;
  const linkUse = page.includes(":")
    ? "It restores every setting, in a browser or in ipm.workbench(link)."
    : "Paste it into any workbench, or pass it to ipm.workbench.";
  const buttons = row(
    button("Copy the Python", () => offer(pythonCode, "Run it in a notebook or a script.")),
    button("Copy a link", () => offer((s) => writeLink(s, page), linkUse)),
  );

  const pasted = html("input", { type: "text", name: "link", autocomplete: "off" });
  pasted.addEventListener("input", () => {
    const [s, problem] = attempt(() => readLink(pasted.value));
    if (s) {
      bench.open(s);
      pasted.value = "";
    }
    write(said, s ? "The link is open." : pasted.value && problem);
  });
  const opener = html(
    "label",
    { class: "ipm-field" },
    html("span", {}, "paste a link to open it"),
    pasted,
  );
  return card(
    "Keep it",
    "ipm-wide ipm-stacked",
    row(field(bench, "label"), opener),
    buttons,
    said,
    copy,
  );
}
