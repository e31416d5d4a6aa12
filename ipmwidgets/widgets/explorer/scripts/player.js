// A button that runs a slider by itself, or steps it for a reader who has asked for less motion.

// Each frame stays for at least this many milliseconds, so that the eye can follow.
const FRAME_TIME = 250;
// A slider's stops, the values that it can take, are marked on it if there are no more than this.
// More marks would be a blur.
export const MOST_MARKED_STOPS = 16;

/**
 * Moves a slider on by one stop. At the end it starts again, but only if `isFirst`.
 * It settles when the frame is shown, with whether there are more stops.
 * @typedef {(isFirst: boolean) => Promise<boolean>} Step
 */

/**
 * @param {string} label The slider's name
 * @param {Step} step
 * @param {Element} explorer Any other use of it stops the playing
 */
export function playButton(label, step, explorer) {
  const button = document.createElement("button");
  button.type = "button";
  const lessMotion = matchMedia("(prefers-reduced-motion: reduce)");
  // Each press of Play makes a new object, by which its loop can tell whether it has been replaced.
  /** @type {object | null} */
  let currentRun = null;

  function showAction() {
    let action = "Play";
    if (currentRun) action = "Pause";
    else if (lessMotion.matches) action = "Step";
    button.className = `ipm-play ipm-${action.toLowerCase()}-icon`;
    button.title = action;
    button.setAttribute("aria-label", `${action} ${label}`);
  }

  function stop() {
    currentRun = null;
    showAction();
  }

  async function play() {
    const run = {};
    currentRun = run;
    showAction();
    let isFirst = true;
    while (currentRun === run && button.isConnected) {
      const pause = new Promise((resolve) => setTimeout(resolve, FRAME_TIME));
      const hasMore = await step(isFirst);
      await pause;
      if (!hasMore && currentRun === run) stop();
      isFirst = false;
    }
  }

  /** @param {Event} event */
  function stopOnOtherUse(event) {
    if (event.target !== button) stop();
  }

  button.addEventListener("click", () => {
    if (currentRun) stop();
    else if (lessMotion.matches) step(true);
    else play();
  });
  explorer.addEventListener("pointerdown", stopOnOtherUse, { capture: true });
  explorer.addEventListener("keydown", stopOnOtherUse, { capture: true });
  lessMotion.addEventListener("change", stop);
  showAction();
  return button;
}
