// Starts all that the book's pages do, apart from explorers and workbenches.
// extension.py joins this file and its imports into one script, so their names must all differ.
import { mendTheme } from "./access.js";
import { wireCheck } from "./checks.js";
import { addCodeSwitch, restoreCodeSwitch } from "./code_switch.js";
import { wirePrediction } from "./predictions.js";
import { plainExcerpts } from "./search.js";

function startPage() {
  // Predictions and readings take turns on a page, so the nth of each belong together.
  const readings = document.querySelectorAll("details.ipm-reading");
  document.querySelectorAll(".ipm-prediction").forEach((prediction, index) => {
    wirePrediction(prediction, /** @type {HTMLDetailsElement} */ (readings[index]));
  });
  for (const form of document.forms) {
    if (form.matches(".ipm-check")) wireCheck(form);
  }
  addCodeSwitch();
  plainExcerpts();
  mendTheme();
}

/** Open every reading, hint and solution while the page is printed, since paper has no folds. */
function unfoldForPrinting() {
  const closed = document.querySelectorAll(":is(.ipm-reading, .ipm-hint, .solution):not([open])");
  for (const fold of closed) fold.setAttribute("open", "");
  const foldAgain = () => {
    for (const fold of closed) fold.removeAttribute("open");
  };
  window.addEventListener("afterprint", foldAgain, { once: true });
}

restoreCodeSwitch(); // at once, so that hidden code does not show for a moment
document.addEventListener("DOMContentLoaded", startPage);
window.addEventListener("beforeprint", unfoldForPrinting);
