// All that the book's pages do, apart from explorers and workbenches.
import { mendTheme } from "./access.js";
import { wireCheck } from "./checks.js";
import { addCodeSwitch, restoreCodeSwitch } from "./code_switch.js";
import { wirePrediction } from "./predictions.js";
import { plainExcerpts } from "./search.js";

restoreCodeSwitch(); // before anything is drawn

document.addEventListener("DOMContentLoaded", () => {
  const readings = document.querySelectorAll("details.ipm-reading");
  document.querySelectorAll(".ipm-prediction").forEach((prediction, i) => {
    wirePrediction(prediction, /** @type {HTMLDetailsElement} */ (readings[i]));
  });
  for (const form of document.forms) if (form.matches(".ipm-check")) wireCheck(form);
  addCodeSwitch();
  plainExcerpts();
  mendTheme();
});

// Paper cannot be unfolded.
window.addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll(":is(.ipm-reading, .ipm-hint, .solution):not([open])");
  for (const part of closed) part.setAttribute("open", "");
  const restore = () => {
    for (const part of closed) part.removeAttribute("open");
  };
  window.addEventListener("afterprint", restore, { once: true });
});
