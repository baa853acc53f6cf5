// The sheet music. A page is fetched when it comes near, and its notes light up as they sound.

import { element, lastUpTo } from "./dom.js";

const NO_NOTES = { start: [], end: [], id: [], bar: [], part: [], key: [] };
const MARGIN = 12; // pixels

export class Sheet {
  #pages = [];
  #notes = NO_NOTES;
  #longest = 0; // of the notes, in seconds
  #time = 0;
  #marked = { playing: [], chosen: [] };
  #silent = new Set();
  #isFollowing = false;
  #shownSystem = null;

  /** `onNote` gets the key, part, start and end of a clicked note. */
  constructor(pane, onNote) {
    this.pane = pane;
    this.sight = new IntersectionObserver(
      (entries) => entries.forEach((entry) => this.#see(entry.target, entry.isIntersecting)),
      { root: pane, rootMargin: "100%" },
    );
    pane.addEventListener("click", ({ target }) => {
      const id = target.closest(".note")?.id ?? "";
      const index = this.#nearest((each) => id.startsWith(this.#notes.id[each]), this.#time);
      if (index < 0) return;
      this.#mark("chosen", [index]);
      const { key, part, start, end } = this.#notes;
      onNote({ key: key[index], part: part[index], start: start[index], end: end[index] });
    });
  }

  showTimes(notes) {
    this.#notes = notes ?? NO_NOTES;
    const { start, end } = this.#notes;
    this.#longest = start.reduce((most, at, index) => Math.max(most, end[index] - at), 0);
  }

  /** An old page stays until its successor is there, so that nothing jumps at a save. */
  showPages(pages, isComplete) {
    this.#pages = pages;
    pages.forEach(({ file, ratio }, index) => {
      const slot = this.pane.children[index] ?? this.pane.appendChild(element("div", "page"));
      if (slot.dataset.file === file) return;
      slot.dataset.file = file;
      slot.style.aspectRatio = ratio;
      this.sight.unobserve(slot);
      this.sight.observe(slot); // which reports it at once
    });
    for (const slot of isComplete ? [...this.pane.children].slice(pages.length) : []) {
      this.sight.unobserve(slot);
      slot.remove();
    }
  }

  silence(parts) {
    this.#silent = new Set(parts);
    this.moveCursor(this.#time);
  }

  /** Light what sounds at `time`. With `follow`, bring it into sight. */
  moveCursor(time, follow = false) {
    [this.#time, this.#isFollowing] = [time, follow || (this.#isFollowing && time === this.#time)];
    const { start, end, part } = this.#notes;
    const sounding = [];
    for (let index = lastUpTo(start, time); start[index] >= time - this.#longest; index--) {
      if (end[index] > time && !this.#silent.has(part[index])) sounding.push(index);
    }
    this.#mark("playing", time > 0 ? sounding : []);
    if (this.#isFollowing && sounding.length) this.#reveal(sounding[0]);
  }

  /** Mark a note of the roll. */
  choose({ key, part, start }) {
    const notes = this.#notes;
    const isLike = (each) => notes.key[each] === key && [part, -1].includes(notes.part[each]);
    const index = this.#nearest(isLike, start);
    this.#isFollowing = false;
    this.#mark("chosen", index < 0 ? [] : [index]);
    if (index >= 0) this.#reveal(index);
  }

  #nearest(isWanted, time) {
    let [nearest, least] = [-1, Infinity];
    this.#notes.start.forEach((start, index) => {
      const distance = Math.abs(start - time);
      if (distance < least && isWanted(index)) [nearest, least] = [index, distance];
    });
    return nearest;
  }

  /** The drawn heads of a note: several, where its length takes ties. */
  #heads(id) {
    const heads = [];
    for (let head; (head = document.getElementById(id + heads.length)); ) heads.push(head);
    return heads;
  }

  #mark(name, indices) {
    const ids = indices.map((index) => this.#notes.id[index]);
    for (const id of this.#marked[name]) if (!ids.includes(id)) this.#paint(id, name, false);
    for (const id of ids) this.#paint(id, name, true);
    this.#marked[name] = ids;
  }

  #paint(id, name, isOn) {
    for (const head of this.#heads(id)) head.classList.toggle(name, isOn);
  }

  /** Scroll only when the music reaches another system, so that the reader may look ahead. */
  #reveal(index) {
    const page = this.#pages.findIndex(({ last }) => last >= this.#notes.bar[index]);
    const system = this.#heads(this.#notes.id[index])[0]?.closest(".system");
    const target = system ?? this.pane.children[page];
    if (!target || (this.#isFollowing && target === this.#shownSystem)) return;
    this.#shownSystem = target;
    const [box, pane] = [target.getBoundingClientRect(), this.pane.getBoundingClientRect()];
    const ahead = Math.max(0, Math.min(box.height, pane.height - box.height - MARGIN));
    if (box.top < pane.top || box.bottom + ahead > pane.bottom) {
      this.pane.scrollTop += box.top - pane.top - MARGIN;
    }
  }

  /** Pages far out of sight are dropped, since each has thousands of shapes. */
  #see(slot, isNear) {
    const { file, loaded } = slot.dataset;
    if (!isNear) {
      slot.replaceChildren();
      delete slot.dataset.loaded;
    } else if (loaded !== file) {
      slot.dataset.loaded = file;
      // Not DOMParser, which the page's policy forbids along with all other markup from strings.
      const request = Object.assign(new XMLHttpRequest(), { responseType: "document" });
      request.addEventListener("load", () => {
        if (request.status !== 200 || slot.dataset.loaded !== file) return;
        slot.replaceChildren(request.response.documentElement);
        for (const id of this.#marked.chosen) this.#paint(id, "chosen", true);
        this.moveCursor(this.#time);
      });
      request.open("GET", file);
      request.send();
    }
  }
}
