// The piano roll. A canvas as large as the window draws what is scrolled into it.

import { lastUpTo } from "./dom.js";

// In pixels.
const RULER = 22;
const RIGHT_MARGIN = 14;
const BAR_LINE_GAP = 12;
const BEAT_LINE_GAP = 6;
const BAR_NUMBER_GAP = 40;
const NAME_GAP = 8.5;
const CLICK_SLACK = 3;
const LEAST_DRAG = 5;
const WIDEST = 8e6; // browsers cannot scroll much further
const OPENING_SECOND = 40;
const ROOMY_NOTE = 3;
// A piece up to this length opens whole, unless its notes would be crowded.
const SHORT_SECONDS = 45;
const CLOSEST_SECONDS = 0.5;

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

export class Roll {
  #data = null;
  #zoom = null; // seconds in sight, once the user has chosen
  #chosen = -1;
  #dimmed = new Set();
  #loop = null;
  #time = 0;
  #left = 0;
  #yScale = 1;

  /**
   * `onNote` gets the index of a clicked note, `onSeek` the time of any other click, and `onBars`
   * the first and last bar of a drag along the ruler.
   */
  constructor(scroller, { onNote, onSeek, onBars }) {
    this.scroller = scroller;
    this.canvas = scroller.querySelector("canvas");
    this.cursor = scroller.querySelector("#cursor");
    new ResizeObserver(() => this.#layOut()).observe(scroller);
    scroller.addEventListener("scroll", () => this.#draw());
    scroller.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    let [pressed, hasDragged] = [null, false];
    this.canvas.addEventListener("pointerdown", (event) => {
      [pressed, hasDragged] = [this.#data && event.offsetY < RULER ? event.offsetX : null, false];
      this.canvas.setPointerCapture(event.pointerId);
    });
    this.canvas.addEventListener("pointermove", (event) => {
      if (event.buttons && pressed !== null && Math.abs(event.offsetX - pressed) >= LEAST_DRAG) {
        hasDragged = true;
        onBars(...[pressed, event.offsetX].sort((a, b) => a - b).map((x) => this.#barAt(x)));
      }
      this.canvas.style.cursor = this.#noteAt(event) < 0 ? "" : "pointer";
    });
    this.canvas.addEventListener("click", (event) => {
      if (!this.#data || hasDragged) return;
      this.choose(this.#noteAt(event));
      if (this.#chosen >= 0) onNote(this.#chosen);
      else onSeek(this.#timeAt(Math.max(event.offsetX, this.#left)));
    });
  }

  show(data) {
    [this.#data, this.#chosen] = [data, -1];
    this.#layOut();
  }

  choose(index) {
    this.#chosen = index;
    this.#draw();
  }

  dim(parts) {
    this.#dimmed = new Set(parts);
    this.#draw();
  }

  /** `loop` is its start and end, or null. */
  showLoop(loop) {
    this.#loop = loop;
    this.#draw();
  }

  #isDimmed(index) {
    return this.#dimmed.has(this.#data.notes.part[index]);
  }

  #barAt(x) {
    const { bars } = this.#data;
    return bars[Math.max(0, lastUpTo(bars, this.#timeAt(x), ([, time]) => time))][0];
  }

  /** Come `factor` times closer, keeping in place the time at `x`: by default, the cursor's. */
  zoom(factor, x = null) {
    if (!this.#data) return;
    const width = this.scroller.clientWidth;
    x ??= this.cursor.hidden ? (this.#left + width) / 2 : this.#x(this.#time);
    const time = this.#timeAt(x);
    this.#zoom = this.#seconds / factor;
    this.#layOut();
    this.scroller.scrollLeft += this.#x(time) - x;
  }

  /** Put the cursor at `time`. With `follow`, turn the page when it leaves. */
  moveCursor(time, follow = false) {
    this.#time = time;
    if (!this.#data) return;
    const isInSight = (x) => x >= this.#left - 1 && x <= this.#left + this.#room + 1;
    if (follow && !isInSight(this.#x(time))) this.scroller.scrollLeft = time * this.#scale;
    this.cursor.hidden = !isInSight(this.#x(time));
    this.cursor.style.transform = `translateX(${this.#x(time)}px)`;
  }

  get #room() {
    return Math.max(1, this.scroller.clientWidth - this.#left - RIGHT_MARGIN);
  }

  get #seconds() {
    const whole = this.#data.seconds;
    const fits = whole <= SHORT_SECONDS && this.#data.notes.start.length * ROOMY_NOTE <= this.#room;
    const wanted = this.#zoom ?? (fits ? whole : this.#room / OPENING_SECOND);
    return Math.min(whole, Math.max(wanted, CLOSEST_SECONDS, (whole * this.#room) / WIDEST));
  }

  get #scale() {
    return this.#room / this.#seconds;
  }

  #x(time) {
    return this.#left + time * this.#scale - this.scroller.scrollLeft;
  }

  #timeAt(x) {
    return (x - this.#left + this.scroller.scrollLeft) / this.#scale;
  }

  #y(top) {
    return RULER + top * this.#yScale;
  }

  #wheel(event) {
    if (event.deltaX) return;
    event.preventDefault();
    if (event.ctrlKey || event.metaKey) this.zoom(2 ** (-event.deltaY / 200), event.offsetX);
    else this.scroller.scrollLeft += event.deltaY;
  }

  /** A function from a note's index to its x, y, width and height. */
  #boxes() {
    const [{ notes, rows }, scale, zero] = [this.#data, this.#scale, this.#x(0)];
    return (index) => {
      const row = rows[notes.row[index]];
      const left = Math.round(zero + notes.start[index] * scale);
      const right = Math.round(zero + notes.end[index] * scale) - 1;
      const top = Math.round(this.#y(row.top + 0.06 * row.height));
      const lane = Math.max(Math.round(0.88 * row.height * this.#yScale), 1) / notes.lanes[index];
      return [left, top + lane * notes.lane[index], Math.max(right - left, 1), lane];
    };
  }

  /** The top note under the pointer, else one very near it, else -1. */
  #noteAt({ offsetX: x, offsetY: y }) {
    if (!this.#data || x < this.#left) return -1;
    const { notes, rows } = this.#data;
    const row = lastUpTo(rows, y, ({ top }) => this.#y(top));
    if (y > this.#y(this.#data.height)) return -1;
    const boxOf = this.#boxes();
    let [nearest, least] = [-1, CLICK_SLACK];
    notes.row.forEach((each, index) => {
      if (each !== row || this.#isDimmed(index)) return;
      const [left, top, width, height] = boxOf(index);
      const isOtherLane = notes.lanes[index] > 1 && (y < top || y >= top + height);
      const distance = Math.max(0, left - x, x - left - width) + isOtherLane;
      if (distance <= least) [nearest, least] = [index, distance];
    });
    return nearest;
  }

  #layOut() {
    if (!this.#data || !this.scroller.clientWidth) return;
    const { rows, height, seconds } = this.#data;
    const width = this.scroller.clientWidth;
    this.#left = 14 + 6 * Math.max(3, ...rows.map((row) => row.name.length));
    this.canvas.parentNode.style.width = `${width}px`;
    this.scroller.firstElementChild.style.width = `${width - this.#room + seconds * this.#scale}px`;
    this.#yScale = Math.min(2.5, Math.max(1, this.scroller.clientHeight - RULER - 4) / height);
    this.cursor.style.height = `${this.#y(height)}px`;
    this.canvas.width = width * devicePixelRatio;
    this.canvas.height = this.scroller.clientHeight * devicePixelRatio;
    this.#draw();
  }

  #draw() {
    if (!this.#data) return;
    const [pen, width] = [this.canvas.getContext("2d"), this.scroller.clientWidth];
    pen.reset();
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.textBaseline = "middle";
    this.#drawNames(pen);
    pen.rect(this.#left, 0, width, this.scroller.clientHeight);
    pen.clip();
    this.#drawRows(pen, width);
    this.#drawBeats(pen, width);
    this.#drawBars(pen, width);
    this.#drawLoop(pen);
    this.#drawNotes(pen, width);
    this.moveCursor(this.#time);
  }

  #drawNames(pen) {
    Object.assign(pen, { font: "10px sans-serif", textAlign: "right", fillStyle: colour("faint") });
    pen.fillText("bar", this.#left - 6, RULER / 2);
    let above = -Infinity;
    for (const row of this.#data.rows) {
      const y = this.#y(row.top + row.height / 2);
      if (!row.named || y - above < NAME_GAP) continue;
      pen.fillText(row.name, this.#left - 6, y);
      above = y;
    }
  }

  #drawRows(pen, width) {
    const [shade, line] = [colour("shade"), colour("line")];
    const right = Math.min(width, this.#x(this.#data.seconds));
    for (const { top, height, shaded, underlined } of this.#data.rows) {
      pen.fillStyle = shade;
      if (shaded) pen.fillRect(0, this.#y(top), right, height * this.#yScale);
      pen.fillStyle = line;
      if (underlined) pen.fillRect(0, Math.round(this.#y(top + height)) - 1, right, 1);
    }
    pen.fillRect(0, RULER - 1, right, 1);
  }

  #drawBeats(pen, width) {
    const { beats, bars, seconds, height } = this.#data;
    if ((seconds * this.#scale) / (beats.length + bars.length) < BEAT_LINE_GAP) return;
    pen.fillStyle = colour("beat");
    for (const x of beats.map((time) => Math.round(this.#x(time)))) {
      if (x >= 0 && x <= width) pen.fillRect(x, RULER, 1, this.#y(height) - RULER);
    }
  }

  #drawLoop(pen) {
    if (!this.#loop) return;
    const [left, right] = this.#loop.map((time) => this.#x(time));
    pen.fillStyle = colour("loop");
    for (const bottom of [RULER, this.#y(this.#data.height)]) pen.fillRect(left, 0, right - left, bottom);
  }

  #drawBars(pen, width) {
    const { bars, seconds, height } = this.#data;
    const [line, faint] = [colour("bar"), colour("faint")];
    const usual = (seconds * this.#scale) / bars.length;
    const every = (gap) => 2 ** Math.max(0, Math.ceil(Math.log2(gap / usual)));
    Object.assign(pen, { font: "11px sans-serif", textAlign: "left" });
    let numbered = -Infinity;
    for (let index = 0; index < bars.length; index += every(BAR_LINE_GAP)) {
      const x = Math.round(this.#x(bars[index][1]));
      const hasNumber = index % every(BAR_NUMBER_GAP) === 0 && x - numbered > 0.7 * BAR_NUMBER_GAP;
      if (hasNumber) numbered = x;
      if (x < -BAR_NUMBER_GAP || x > width) continue;
      const top = hasNumber ? 4 : RULER;
      pen.fillStyle = line;
      pen.fillRect(x, top, 1, this.#y(height) - top);
      pen.fillStyle = faint;
      if (hasNumber) pen.fillText(bars[index][0], x + 4, RULER / 2);
    }
  }

  #drawNotes(pen, width) {
    const [{ notes, parts, places }, boxOf] = [this.#data, this.#boxes()];
    const [from, to] = [this.#timeAt(0), this.#timeAt(width)];
    const place = places[notes.place[this.#chosen]];
    const kin = []; // the notes that the chosen note's text gives
    let part = -1;
    notes.start.forEach((start, index) => {
      if (start > to || notes.end[index] < from) return;
      if (notes.part[index] !== part) pen.fillStyle = parts[(part = notes.part[index])].colour;
      pen.globalAlpha = this.#isDimmed(index) ? 0.1 : 1;
      pen.fillRect(...boxOf(index));
      if (index === this.#chosen || (place && places[notes.place[index]]?.[0] === place[0])) {
        kin.push(index);
      }
    });
    for (const index of kin) {
      Object.assign(pen, { globalAlpha: 1, fillStyle: "#ffd84d", strokeStyle: colour("ink") });
      pen.lineWidth = index === this.#chosen ? 2 : 0.5;
      pen.fillRect(...boxOf(index));
      pen.strokeRect(...boxOf(index));
    }
  }
}
