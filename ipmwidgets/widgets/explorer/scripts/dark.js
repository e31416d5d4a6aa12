// The filter that fits a picture to a dark page. White is taken out of every colour, and black ink
// turns white. Strong colours stay, so a heat map still runs from dark to bright.

/** One channel, inverted, as a grey. @param {string} weights @param {string} name */
const inverted = (weights, name) =>
  `<feColorMatrix in="paper" values="${`${weights} 0 1 `.repeat(3)} 0 0 0 0 1" result="${name}"/>`;

/** @param {string} mode @param {string} name */
const extreme = (mode, name) =>
  `<feBlend in="r" in2="g" mode="${mode}"/><feBlend in2="b" mode="${mode}" result="${name}"/>`;

const STEEP = ["R", "G", "B"].map((c) => `<feFunc${c} type="linear" slope="4" intercept="-3"/>`);

export function addDarkFilter() {
  if (document.getElementById("ipm-dark")) return;
  document.body.insertAdjacentHTML(
    "beforeend",
    `<svg width="0" height="0" aria-hidden="true" style="position:absolute">
      <filter id="ipm-dark" x="0" y="0" width="1" height="1" color-interpolation-filters="sRGB">
        <feFlood flood-color="white"/><feComposite in="SourceGraphic" result="paper"/>
        ${inverted("-1 0 0", "r")}${inverted("0 -1 0", "g")}${inverted("0 0 -1", "b")}
        ${extreme("lighten", "unwhite")}${extreme("darken", "black")}
        <feComposite in="black" in2="unwhite" operator="arithmetic" k2="1" k3="-1" k4="1"/>
        <feComponentTransfer>${STEEP.join("")}</feComponentTransfer>
        <feComposite in2="black" operator="arithmetic" k1="0.9" k4="0.004" result="ink"/>
        <feComposite in="paper" in2="unwhite" operator="arithmetic" k2="1" k3="1" k4="-1"/>
        <feComposite in2="ink" operator="arithmetic" k2="1" k3="1"/>
      </filter>
    </svg>`,
  );
}
