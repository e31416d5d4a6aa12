// Shows one of the frames that Python computed ahead: its pictures, its numbers and its notes.

/** @typedef {{pictures: string[], numbers: string[][], notes: string[], problem: string}} Frame */
/** @typedef {{kind: "slider" | "choice" | "checkbox", label: string, texts: string[], start: number}} Control */
/**
 * `PageExplorer` in frames.py, except that `files` has each picture's address.
 * @typedef {object} ExplorerData
 * @property {Control[]} controls
 * @property {Record<string, Frame>} frames
 * @property {Record<string, string>} files
 * @property {Record<string, string>} descriptions
 */

export class FrameView {
  /**
   * @param {Element} explorer
   * @param {ExplorerData} data
   * @param {Frame} shown The frame that is in the page's HTML
   */
  constructor(explorer, data, shown) {
    this.explorer = explorer;
    this.data = data;
    this.shown = shown;
    this.wanted = shown;
    this.isBusy = false;
    this.images = [...explorer.querySelectorAll("img")];
    this.numbers = /** @type {HTMLElement} */ (explorer.querySelector(".ipm-numbers"));
    this.notes = /** @type {HTMLElement} */ (explorer.querySelector(".ipm-notes"));
    /** @type {Map<string, Promise<HTMLImageElement | null>>} */
    this.requests = new Map();
  }

  /**
   * Show a frame once its pictures have come. One frame loads at a time, and then the latest that
   * was asked for, so a slow link never builds a queue.
   * @param {Frame} frame
   * @returns {Promise<boolean>} False, at once, if an earlier call is still at work and will show it
   */
  async show(frame) {
    this.wanted = frame;
    if (this.isBusy) return false;
    this.isBusy = true;
    this.explorer.setAttribute("aria-busy", "true");
    while (this.shown !== this.wanted) {
      this.shown = this.wanted;
      const loaded = await this.load(this.shown);
      this.shown.pictures.forEach((name, position) => {
        this.images[position].src = this.data.files[name];
        this.images[position].alt = this.data.descriptions[name];
      });
      this.writeText(this.shown);
      if (loaded.includes(null)) this.notes.textContent = "A picture could not be loaded.";
    }
    this.explorer.removeAttribute("aria-busy");
    this.isBusy = false;
    return true;
  }

  /** Fetch a frame's pictures. Each gives null if it fails. @param {Frame} frame */
  load(frame) {
    return Promise.all(frame.pictures.map((name) => this.loadPicture(name)));
  }

  /** @param {string} name */
  loadPicture(name) {
    if (!this.requests.has(name)) {
      /** @type {Promise<HTMLImageElement | null>} */
      const request = new Promise((resolve) => {
        const image = new Image();
        image.onload = () => resolve(image);
        image.onerror = () => {
          this.requests.delete(name); // so that it is tried again next time
          resolve(null);
        };
        image.src = this.data.files[name];
      });
      this.requests.set(name, request);
    }
    return this.requests.get(name);
  }

  /** @param {Frame} frame */
  writeText(frame) {
    const items = frame.numbers.map(([label, value]) => {
      const bold = document.createElement("b");
      bold.textContent = value;
      const item = document.createElement("span");
      item.append(`${label} = `, bold);
      return item;
    });
    this.numbers.replaceChildren(frame.problem, ...items);
    this.notes.textContent = frame.notes.join(" ");
  }

  /** Make room for the longest text of any frame, so that the page holds still during a drag. */
  reserveHeight() {
    this.reserveFor(this.numbers, (frame) => frame.problem + frame.numbers.flat().join(""));
    this.reserveFor(this.notes, (frame) => frame.notes.join(" "));
    this.writeText(this.shown);
  }

  /**
   * @param {HTMLElement} box
   * @param {(frame: Frame) => string} textOf The text that a frame puts in the box
   */
  reserveFor(box, textOf) {
    const frames = Object.values(this.data.frames);
    let longest = frames[0];
    for (const frame of frames) {
      if (textOf(frame).length > textOf(longest).length) longest = frame;
    }
    box.style.minHeight = "";
    this.writeText(longest);
    box.style.minHeight = `${box.offsetHeight}px`;
  }
}
