// The score's text, with line numbers and at most one marked place.

import { element, lastUpTo } from "./dom.js";

const LINE_HEIGHT = 19;
const LINES_A_BLOCK = 100;
// Later blocks are filled as they come into sight, so that a huge text shows at once.
const EAGER_BLOCKS = 30;

export class ScoreText {
  #text = "";
  #lines = [];
  #starts = [];
  #unmark = null;

  constructor(pane) {
    this.pane = pane;
    this.sight = new IntersectionObserver(
      (entries) => entries.forEach((entry) => entry.isIntersecting && this.#fill(entry.target)),
      { root: pane, rootMargin: "100%" },
    );
  }

  /** Show `text`. `place` is [start, end] in it; with a `message`, it is a mistake. */
  show(text, place = null, message = null) {
    if (text !== this.#text) this.#replace(text);
    this.#unmark?.();
    this.#unmark = null;
    this.pane.querySelector(".message")?.remove();
    this.pane.classList.toggle("wrong", message !== null);
    if (place && text) this.#mark(place, message);
  }

  #replace(text) {
    const scrolled = this.pane.scrollTop;
    [this.#text, this.#lines] = [text, text ? text.split("\n") : []];
    let next = 0;
    this.#starts = this.#lines.map((line) => (next += line.length + 1) - line.length - 1);
    this.sight.disconnect();
    const blocks = new DocumentFragment();
    for (let first = 0; first < this.#lines.length; first += LINES_A_BLOCK) {
      const block = blocks.appendChild(element("div", "lines"));
      const count = Math.min(LINES_A_BLOCK, this.#lines.length - first);
      block.dataset.first = first;
      block.style.minHeight = `${count * LINE_HEIGHT}px`;
      block.style.containIntrinsicHeight = `auto ${count * LINE_HEIGHT}px`;
      if (first < EAGER_BLOCKS * LINES_A_BLOCK) this.#fill(block);
      else this.sight.observe(block);
    }
    this.pane.style.setProperty("--digits", Math.max(2, String(this.#lines.length).length));
    this.pane.replaceChildren(blocks);
    this.pane.scrollTop = scrolled;
  }

  #fill(block) {
    if (block.firstChild) return;
    const first = Number(block.dataset.first);
    const lines = this.#lines.slice(first, first + LINES_A_BLOCK);
    block.append(...lines.map((line, index) => lineElement(first + index, line)));
  }

  #mark([start, end], message) {
    const index = lastUpTo(this.#starts, start);
    const block = this.pane.children[Math.floor(index / LINES_A_BLOCK)];
    this.#fill(block);
    const text = this.#lines[index];
    const [from, to] = [start - this.#starts[index], end - this.#starts[index]];
    const mark = element("mark", "", text.slice(from, to));
    const line = lineElement(index, text.slice(0, from), mark, text.slice(to));
    const plain = block.children[index % LINES_A_BLOCK];
    plain.replaceWith(line);
    this.#unmark = () => line.replaceWith(plain);
    if (message) line.after(element("div", "message", message));
    block.style.contentVisibility = "visible"; // or the line has no position yet
    const [box, pane] = [mark.getBoundingClientRect(), this.pane.getBoundingClientRect()];
    if (box.top < pane.top || box.bottom + 2 * LINE_HEIGHT > pane.bottom) {
      mark.scrollIntoView({ block: "center" });
    }
  }
}

function lineElement(index, ...content) {
  const line = element("div", "line", element("span", "code", ...content));
  line.dataset.number = index + 1;
  return line;
}
