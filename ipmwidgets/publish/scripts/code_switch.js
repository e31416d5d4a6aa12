// One switch hides all code, and the remarks on it. The browser remembers it from page to page.

const NO_CODE = "ipm-no-code";
const marks = document.documentElement.classList;

export function restoreCodeSwitch() {
  try {
    marks.toggle(NO_CODE, localStorage.getItem(NO_CODE) === "true");
  } catch {} // storage is forbidden
}

export function addCodeSwitch() {
  if (!document.querySelector("article .cell_input")) return;
  const box = Object.assign(document.createElement("input"), { type: "checkbox" });
  box.checked = marks.contains(NO_CODE);
  box.addEventListener("change", () => {
    marks.toggle(NO_CODE, box.checked);
    try {
      localStorage.setItem(NO_CODE, String(box.checked));
    } catch {} // it then holds for this page alone
  });
  const label = Object.assign(document.createElement("label"), { className: "ipm-code-switch" });
  label.append(box, "Hide code");
  document.querySelector(".article-header-buttons")?.prepend(label);
}
