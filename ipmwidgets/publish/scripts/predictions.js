// A reading stays folded until its prediction has been made and tried, or the reader insists.

/** @param {Element} prediction @param {HTMLDetailsElement} reading */
export function wirePrediction(prediction, reading) {
  const summary = /** @type {HTMLElement} */ (reading.querySelector("summary"));
  const status = summary.appendChild(document.createElement("span"));
  status.setAttribute("aria-live", "polite");
  const choices = [...prediction.querySelectorAll("input")];
  const chosen = () => choices.find((choice) => choice.checked);
  const between = new Range();
  between.setStartAfter(prediction);
  between.setEndBefore(reading);
  const things = [...document.querySelectorAll(".ipm-explorer, .ipm-workbench")].filter((thing) =>
    between.intersectsNode(thing),
  );
  let tried = things.length === 0;
  let reminded = false;

  const missing = () => (!chosen() ? "make your prediction" : tried ? "" : "try it above");

  function show() {
    const choice = chosen();
    const judged = choice !== undefined && reading.open;
    let words = missing() && `First ${missing()}.`;
    if (words && reminded) words += " Or press again to read on.";
    if (reading.open) words = "";
    if (judged) words = choice.value === "1" ? "You were right." : "Not what you predicted.";
    status.textContent = words;
    reading.classList.toggle("ipm-ready", !missing());
    prediction.classList.toggle("ipm-judged", judged);
    // A prediction is not to be improved while the answer is in view.
    for (const each of choices) each.disabled = judged;
  }

  summary.addEventListener("click", (event) => {
    if (reading.open || !missing() || reminded) return;
    event.preventDefault();
    reminded = true;
    show();
  });
  for (const thing of things) {
    for (const kind of ["input", "pointerdown", "keyup"]) {
      const note = () => {
        if (tried) return;
        tried = true;
        show();
      };
      thing.addEventListener(kind, note, { capture: true });
    }
  }
  prediction.addEventListener("change", () => {
    reminded = false;
    show();
  });
  reading.addEventListener("toggle", show);
  show();
}
