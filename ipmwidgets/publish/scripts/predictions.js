// A chapter asks for a prediction, offers an explorer or a workbench to try, and then has a folded
// "reading" that says what happens. This keeps the reading folded until the reader has predicted
// and tried, or insists by pressing twice. source.py writes the HTML, in which the right choice has
// the value "1". An explorer is a figure with controls, and a workbench is a model to edit.

/**
 * @param {Element} prediction The question, with a radio button for each choice.
 * @param {HTMLDetailsElement} reading
 */
export function wirePrediction(prediction, reading) {
  const choices = [...prediction.querySelectorAll("input")];
  const summary = /** @type {HTMLElement} */ (reading.querySelector("summary"));
  const status = summary.appendChild(document.createElement("span"));
  status.setAttribute("aria-live", "polite"); // a screen reader speaks each change

  const widgets = widgetsBetween(prediction, reading);
  let hasTried = widgets.length === 0;
  let wasReminded = false; // whether the reader has pressed the reading once, too soon

  const chosen = () => choices.find((choice) => choice.checked);
  const isReady = () => chosen() !== undefined && hasTried;

  /** The words beside the reading's title: a verdict, or what the reader has still to do. */
  function statusWords() {
    const choice = chosen();
    if (reading.open) {
      if (choice === undefined) return "";
      return choice.value === "1" ? "You were right." : "Not what you predicted.";
    }
    if (isReady()) return "";
    const nextStep = choice === undefined ? "First make your prediction." : "First try it above.";
    return wasReminded ? `${nextStep} Or press again to read on.` : nextStep;
  }

  function update() {
    const isJudged = chosen() !== undefined && reading.open;
    status.textContent = statusWords();
    reading.classList.toggle("ipm-ready", isReady());
    prediction.classList.toggle("ipm-judged", isJudged);
    // A prediction cannot be changed while the answer is in view.
    for (const choice of choices) choice.disabled = isJudged;
  }

  function noteTry() {
    if (hasTried) return;
    hasTried = true;
    update();
  }

  summary.addEventListener("click", (event) => {
    if (reading.open || isReady() || wasReminded) return;
    event.preventDefault(); // the reading stays folded
    wasReminded = true;
    update();
  });
  for (const widget of widgets) {
    for (const eventName of ["input", "pointerdown", "keyup"]) {
      // With `capture`, this hears the event even if the widget then stops it.
      widget.addEventListener(eventName, noteTry, { capture: true });
    }
  }
  prediction.addEventListener("change", () => {
    wasReminded = false;
    update();
  });
  reading.addEventListener("toggle", update);
  update();
}

/**
 * The explorers and workbenches that lie between two elements of the page.
 * @param {Element} first
 * @param {Element} last
 */
function widgetsBetween(first, last) {
  const between = new Range();
  between.setStartAfter(first);
  between.setEndBefore(last);
  const widgets = [...document.querySelectorAll(".ipm-explorer, .ipm-workbench")];
  return widgets.filter((widget) => between.intersectsNode(widget));
}
