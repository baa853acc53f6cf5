// The sound, and a range of bars that it repeats.

import { byId } from "./dom.js";

// In seconds. A browser may seek to just before the time that it was given.
const SEEK_ERROR = 0.02;

export class Player {
  #audio = byId("player");
  #address = null;
  #frame = 0;
  #bars = [];
  #end = 0;
  #loop = null; // its start and end

  /** `onTime` gets the time and whether to follow it; `onLoop` the loop's times, or null. */
  constructor({ onTime, onLoop }) {
    Object.assign(this, { onTime, onLoop });
    const audio = this.#audio;
    audio.addEventListener("play", () => this.#animate());
    audio.addEventListener("seeking", () => onTime(audio.currentTime, true));
    audio.addEventListener("timeupdate", () => this.#tick(false)); // a hidden tab has no frames
    audio.addEventListener("ended", () => {
      if (!this.#loop) return;
      this.seek(this.#loop[0]);
      this.#play();
    });
    byId("loop").addEventListener("change", () => this.#applyLoop());
    for (const id of ["loop-from", "loop-to"]) {
      byId(id).addEventListener("input", () => {
        byId("loop").checked = true;
        this.#applyLoop();
      });
    }
  }

  get time() {
    return this.#audio.currentTime;
  }

  seek(time) {
    this.#audio.currentTime = time;
  }

  toggle() {
    if (!this.#audio.paused) this.#audio.pause();
    else if (this.#address) this.#play();
  }

  /** Go on from the same time, so that an edit can be heard in its place. */
  changeSound(address) {
    if (!address || address === this.#address) return;
    const audio = this.#audio;
    const [time, wasPlaying] = [audio.ended ? 0 : audio.currentTime, !audio.paused];
    audio.src = this.#address = address;
    audio.currentTime = time;
    if (wasPlaying) this.#play();
  }

  /** A loop keeps its bar numbers through an edit. `bars` has the number and time of each. */
  showBars(bars, end) {
    [this.#bars, this.#end] = [bars, end];
    const [min, max] = [bars[0]?.[0] ?? 1, bars.at(-1)?.[0] ?? 1];
    Object.assign(byId("loop-from"), { min, max, placeholder: min });
    Object.assign(byId("loop-to"), { min, max, placeholder: max });
    this.#applyLoop();
  }

  loopBars(first, last) {
    [byId("loop-from").value, byId("loop-to").value, byId("loop").checked] = [first, last, true];
    this.#applyLoop();
  }

  #applyLoop() {
    const typed = (id) => Number(byId(id).value || byId(id).placeholder);
    const [first, last] = [typed("loop-from"), typed("loop-to")];
    const start = this.#bars.find(([number]) => number >= first)?.[1];
    const end = this.#bars.find(([number]) => number > last)?.[1] ?? this.#end;
    const isWanted = byId("loop").checked;
    this.#loop = isWanted && start < end ? [start, end] : null;
    byId("looping").classList.toggle("wrong", isWanted && !this.#loop);
    this.onLoop(this.#loop);
    this.#stayInLoop();
  }

  #stayInLoop() {
    if (!this.#loop || this.#audio.seeking) return;
    const [start, end] = this.#loop;
    if (this.time < start - SEEK_ERROR || this.time >= end) this.seek(start);
  }

  #play() {
    this.#audio.play().catch(() => {}); // refused when a newer sound replaces this one
  }

  #tick(follow) {
    if (!this.#audio.paused) this.#stayInLoop();
    this.onTime(this.time, follow);
  }

  #animate() {
    cancelAnimationFrame(this.#frame);
    if (this.#audio.paused) return;
    this.#tick(true);
    this.#frame = requestAnimationFrame(() => this.#animate());
  }
}
