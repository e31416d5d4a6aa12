// Mends the theme's HTML where it would mislead a screen reader.

export function mendTheme() {
  // A label would be spoken in place of the words that are shown, such as "Show code".
  for (const summary of document.querySelectorAll(".cell summary")) {
    summary.removeAttribute("aria-label");
  }
  // The references are marked as a list, so each must be marked as an item of it.
  for (const entry of document.querySelectorAll(".citation")) {
    entry.setAttribute("role", "listitem");
  }
  // With a role and a name, the table of contents is a region that a reader can jump to.
  const sidebar = document.querySelector(".bd-sidebar-primary");
  sidebar?.setAttribute("role", "complementary");
  sidebar?.setAttribute("aria-label", "The book");
}
