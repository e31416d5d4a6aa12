// One switch hides all of a page's code, and the sentences that explain the code. The browser
// remembers the setting from page to page.

// book.css hides code while the page has this class. The stored setting has the same name.
const NO_CODE = "ipm-no-code";
const pageClasses = document.documentElement.classList;

/** Hide the code if the reader hid it on an earlier page. */
export function restoreCodeSwitch() {
  try {
    pageClasses.toggle(NO_CODE, localStorage.getItem(NO_CODE) === "true");
  } catch {
    // The browser forbids storage, so the code is shown.
  }
}

/** Put the switch into the header, if the page has any code. */
export function addCodeSwitch() {
  if (!document.querySelector("article .cell_input")) return;
  const checkbox = document.createElement("input");
  checkbox.type = "checkbox";
  checkbox.checked = pageClasses.contains(NO_CODE);
  checkbox.addEventListener("change", () => setCodeHidden(checkbox.checked));

  const label = document.createElement("label");
  label.className = "ipm-code-switch";
  label.append(checkbox, "Hide code");
  document.querySelector(".article-header-buttons")?.prepend(label);
}

/** @param {boolean} isHidden */
function setCodeHidden(isHidden) {
  pageClasses.toggle(NO_CODE, isHidden);
  try {
    localStorage.setItem(NO_CODE, String(isHidden));
  } catch {
    // The browser forbids storage, so the setting holds for this page alone.
  }
}
