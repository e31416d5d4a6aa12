// What the theme's markup lacks for a screen reader.
export function mendTheme() {
  for (const summary of document.querySelectorAll(".cell summary")) {
    summary.removeAttribute("aria-label"); // it hides the words that are shown
  }
  for (const entry of document.querySelectorAll(".citation"))
    entry.setAttribute("role", "listitem");
  const sidebar = document.querySelector(".bd-sidebar-primary");
  sidebar?.setAttribute("role", "complementary");
  sidebar?.setAttribute("aria-label", "The book");
}
