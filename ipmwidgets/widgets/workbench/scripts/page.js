// The workbenches on a page of the book. On its own page, the address is the link.
import { html, write } from "./dom.js";
import { readLink, writeLink } from "./settings.js";
import { attempt } from "./state.js";
import { mount } from "./workbench.js";

/** @param {HTMLElement} root */
function startOnPage(root) {
  /** @type {Options} */
  const given = JSON.parse(root.querySelector("script")?.textContent ?? "");
  const page = new URL(given.page, location.href);
  const options = { ...given, page: page.href, onPage: true };
  const bare = (/** @type {string} */ path) => path.replace(/\.html$/, "");
  if (bare(page.pathname) !== bare(location.pathname)) return mount(root, options);

  const alert = html("div", { class: "ipm-verdict ipm-doubt", role: "alert", hidden: "" });
  let timer = 0;
  const bench = mount(root, options, (s) => {
    alert.hidden = true;
    clearTimeout(timer);
    timer = setTimeout(() => history.replaceState(null, "", writeLink(s, "")), 300);
  });
  root.prepend(alert);
  function openAddress() {
    if (!/^#ipm\b|=/.test(location.hash)) return;
    const [s, problem] = attempt(() => readLink(location.hash));
    if (s) bench.open(s);
    write(alert, `The link was not opened, so the model below is not the one in it. ${problem}`);
    alert.hidden = Boolean(s);
  }
  addEventListener("hashchange", openAddress);
  openAddress();
  return bench;
}

document.addEventListener("DOMContentLoaded", () => {
  for (const root of document.querySelectorAll(".ipm-workbench")) {
    if (root instanceof HTMLElement) startOnPage(root);
  }
});
