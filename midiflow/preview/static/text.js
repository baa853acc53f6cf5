// The score's text, with line numbers and at most one marked place. Its take is folded away.

import { element, lastUpTo } from "./dom.js";

const LINE_HEIGHT = 19;
const LINES_A_BLOCK = 100;
// Later blocks are filled as they come into sight, so that a huge text shows at once.
const EAGER_BLOCKS = 30;
const TAKE = /^[ \t]*take\(.*\n(?=.*\n.*\n.)/m; // its first line, unless it is very short

export class ScoreText {
  #text = "";
  #lines = [];
  #starts = [];
  #unmark = null;
  #takeEnd = Infinity; // of the take's first line
  #isTakeOpen = false;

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
    if (place?.[0] >= this.#takeEnd && !this.#isTakeOpen) this.#toggleTake();
    this.#unmark?.();
    this.#unmark = null;
    this.pane.querySelector(".message")?.remove();
    this.pane.classList.toggle("wrong", message !== null);
    if (place && text) this.#mark(place, message);
  }

  #replace(text) {
    const scrolled = this.pane.scrollTop;
    const take = TAKE.exec(text);
    this.#takeEnd = take ? take.index + take[0].length : Infinity;
    const shown = take && !this.#isTakeOpen ? text.slice(0, this.#takeEnd - 1) : text;
    [this.#text, this.#lines] = [text, shown ? shown.split("\n") : []];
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
    block.append(...lines.map((line, index) => this.#line(first + index, line)));
  }

  #toggleTake() {
    this.#isTakeOpen = !this.#isTakeOpen;
    this.#replace(this.#text);
  }

  #line(index, ...content) {
    const line = element("div", "line", element("span", "code", ...content));
    line.dataset.number = index + 1;
    if (this.#starts[index] + this.#lines[index].length + 1 !== this.#takeEnd) return line;
    const count = this.#text.slice(this.#takeEnd).trimEnd().split("\n").length.toLocaleString("en");
    const label = this.#isTakeOpen ? "▾ Fold the take" : `▸ Open the take: ${count} lines`;
    const button = line.firstChild.appendChild(element("button", "fold", label));
    button.addEventListener("click", () => this.#toggleTake());
    return line;
  }

  #mark([start, end], message) {
    const index = lastUpTo(this.#starts, start);
    const block = this.pane.children[Math.floor(index / LINES_A_BLOCK)];
    this.#fill(block);
    const text = this.#lines[index];
    const [from, to] = [start - this.#starts[index], end - this.#starts[index]];
    const mark = element("mark", "", text.slice(from, to));
    const line = this.#line(index, text.slice(0, from), mark, text.slice(to));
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
