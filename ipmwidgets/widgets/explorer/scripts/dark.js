// The filter that fits a picture to a dark page. White is taken out of every colour, and black ink
// turns white. Strong colours stay, so a heat map still runs from dark to bright.
//
// It is an SVG filter: a list of steps, each of which makes a picture from earlier ones. A colour's
// channels r, g and b run from 0 to 1. An "arithmetic" step gives k1·in·in2 + k2·in + k3·in2 + k4,
// and a step with no `in` takes the picture just before it.

/**
 * A step that gives 1 − one channel, as a grey.
 * @param {string} weights Those of r, g and b: −1 for that channel, and 0 for the others
 * @param {string} result
 */
function invertedChannel(weights, result) {
  const row = `${weights} 0 1 `;
  return `<feColorMatrix in="paper" values="${row}${row}${row} 0 0 0 0 1" result="${result}"/>`;
}

/**
 * Steps that give the greatest or the least of the three inverted channels.
 * @param {"lighten" | "darken"} mode
 * @param {string} result
 */
function extremeChannel(mode, result) {
  return `<feBlend in="r" in2="g" mode="${mode}"/>
    <feBlend in2="b" mode="${mode}" result="${result}"/>`;
}

const DARK_FILTER_STEPS = [
  // paper: the picture, laid on white.
  `<feFlood flood-color="white"/><feComposite in="SourceGraphic" result="paper"/>`,
  invertedChannel("-1 0 0", "r"),
  invertedChannel("0 -1 0", "g"),
  invertedChannel("0 0 -1", "b"),
  // unwhite = 1 − min(r, g, b), and black = 1 − max(r, g, b).
  extremeChannel("lighten", "unwhite"),
  extremeChannel("darken", "black"),
  // Greyness = 1 − (max − min). It is then steepened, so that all but near-greys give 0.
  `<feComposite in="black" in2="unwhite" operator="arithmetic" k2="1" k3="-1" k4="1"/>`,
  `<feComponentTransfer>
    <feFuncR type="linear" slope="4" intercept="-3"/>
    <feFuncG type="linear" slope="4" intercept="-3"/>
    <feFuncB type="linear" slope="4" intercept="-3"/>
  </feComponentTransfer>`,
  // ink: light wherever the picture was both grey and dark.
  `<feComposite in2="black" operator="arithmetic" k1="0.9" k4="0.004" result="ink"/>`,
  // The picture less its white, which is min(r, g, b); and then the ink added.
  `<feComposite in="paper" in2="unwhite" operator="arithmetic" k2="1" k3="1" k4="-1"/>`,
  `<feComposite in2="ink" operator="arithmetic" k2="1" k3="1"/>`,
];

/** Put the filter on the page, once. Style sheets then use it as url("#ipm-dark"). */
export function addDarkFilter() {
  if (document.getElementById("ipm-dark")) return;
  document.body.insertAdjacentHTML(
    "beforeend",
    `<svg width="0" height="0" aria-hidden="true" style="position:absolute">
      <filter id="ipm-dark" x="0" y="0" width="1" height="1" color-interpolation-filters="sRGB">
        ${DARK_FILTER_STEPS.join("")}
      </filter>
    </svg>`,
  );
}
