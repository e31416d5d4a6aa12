// A button that runs a slider by itself, or steps it for a reader who has asked for less motion.

const PAUSE = 250; // ms that each frame stays, at least

/**
 * @param {string} label
 * @param {(first: boolean) => Promise<boolean>} step Moves on, starting again at a first press at
 *   the end. It settles when the frame is shown, with whether there are more.
 * @param {Element} root Any other use of the explorer stops it
 */
export function playButton(label, step, root) {
  const button = Object.assign(document.createElement("button"), { type: "button" });
  const calm = matchMedia("(prefers-reduced-motion: reduce)");
  let run = 0;
  /** @param {number} next */
  function show(next) {
    run = next;
    const action = run ? "Pause" : calm.matches ? "Step" : "Play";
    button.className = `ipm-play ipm-${action.toLowerCase()}-icon`;
    button.title = action;
    button.setAttribute("aria-label", `${action} ${label}`);
  }
  button.addEventListener("click", async () => {
    if (run) return show(0);
    if (calm.matches) return step(true);
    const mine = Math.random() + 1;
    show(mine);
    for (let first = true; run === mine && button.isConnected; first = false) {
      const [more] = await Promise.all([step(first), new Promise((go) => setTimeout(go, PAUSE))]);
      if (!more && run === mine) show(0);
    }
  });
  for (const kind of ["pointerdown", "keydown"]) {
    root.addEventListener(kind, (event) => event.target === button || show(0), true);
  }
  calm.addEventListener("change", () => show(0));
  show(0);
  return button;
}
