// Starts the workbenches on a web page of the library's textbook.
//
// A link is a web address that holds every setting after its #. One page is given over to the
// workbench, and there the browser's address is kept equal to the link for the present settings.
import { html, setText } from "./dom.js";
import { readLink, writeLink } from "./links.js";
import { attempt } from "./refusal.js";
import { mount } from "./workbench.js";

// Browsers limit how often the address may change, so it is rewritten only after the settings have
// been still for this many milliseconds.
const ADDRESS_DELAY = 300;
// This matches the end of an address that is meant as a link, even a damaged link, and not as a
// heading's anchor.
const MEANT_AS_LINK = /^#ipm\b|=/;

/**
 * Replace the still picture in `root` by a workbench. The options are JSON, in a script element.
 * @param {HTMLElement} root
 */
function startOnPage(root) {
  /** @type {Options} */
  const given = JSON.parse(root.querySelector("script")?.textContent ?? "");
  const ownPage = new URL(given.page, location.href);
  const options = { ...given, page: ownPage.href, onPage: true };
  const isOwnPage = withoutExtension(ownPage.pathname) === withoutExtension(location.pathname);
  if (isOwnPage) mountWithAddress(root, options);
  else mount(root, options);
}

/** Some hosts serve a page without its ".html". @param {string} path */
const withoutExtension = (path) => path.replace(/\.html$/, "");

/**
 * Make a workbench that opens the link in the page's address, and keeps that link up to date.
 * @param {HTMLElement} root @param {Options} options
 */
function mountWithAddress(root, options) {
  const notice = html("div", { class: "ipm-verdict ipm-doubt", role: "alert", hidden: "" });
  let timer = 0;
  const bench = mount(root, options, (settings) => {
    notice.hidden = true;
    clearTimeout(timer);
    timer = setTimeout(() => {
      // The address no longer tells where the reader started, so the browser's history keeps that.
      const state = { start: writeLink(bench.start, "") };
      history.replaceState(state, "", writeLink(settings, ""));
    }, ADDRESS_DELAY);
  });
  root.prepend(notice);

  function openAddress() {
    if (!MEANT_AS_LINK.test(location.hash)) return;
    const { value: settings, problem } = attempt(() => readLink(location.hash));
    if (settings) {
      // After a reload, Reset goes where it did before. A link that is newly opened has no state.
      const earlierStart = attempt(() => readLink(history.state?.start ?? "")).value;
      bench.start = earlierStart ?? settings;
      bench.open(settings);
    }
    setText(notice, `The link was not opened, so the model below is not the one in it. ${problem}`);
    notice.hidden = settings !== null;
  }
  addEventListener("hashchange", openAddress);
  openAddress();
}

document.addEventListener("DOMContentLoaded", () => {
  for (const root of document.querySelectorAll(".ipm-workbench")) {
    if (root instanceof HTMLElement) startOnPage(root);
  }
});
