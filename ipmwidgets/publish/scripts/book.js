// Starts all that the textbook's web pages do, apart from explorers (figures with controls) and
// workbenches (models that a reader can edit), which have scripts of their own.
// extension.py joins this file and its imports into one script, so their names must all differ.
import { mendTheme } from "./access.js";
import { wireCheck } from "./checks.js";
import { addCodeSwitch, restoreCodeSwitch } from "./code_switch.js";
import { wirePrediction } from "./predictions.js";
import { plainExcerpts } from "./search.js";

function startPage() {
  // A prediction asks what a model will do, and a reading says what does happen. They take turns
  // on a page, so the nth prediction belongs with the nth reading.
  const readings = document.querySelectorAll("details.ipm-reading");
  document.querySelectorAll(".ipm-prediction").forEach((prediction, index) => {
    wirePrediction(prediction, /** @type {HTMLDetailsElement} */ (readings[index]));
  });
  for (const form of document.forms) {
    if (form.matches(".ipm-check")) wireCheck(form);
  }
  addCodeSwitch();
  plainExcerpts(); // keeps TeX and folded answers out of search results
  mendTheme(); // corrects the theme's HTML for screen readers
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
