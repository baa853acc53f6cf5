// The list of parts, and which of them are muted, solo or shown alone.

import { element } from "./dom.js";

export class Parts {
  #names = [];
  // By name, so that they last through an edit.
  #muted = new Set();
  #solo = new Set();
  #alone = null;

  constructor(list, onChange) {
    Object.assign(this, { list, onChange });
  }

  show(parts) {
    this.#names = parts.map(({ name }) => name);
    this.list.replaceChildren(...parts.map((part) => this.#item(part)));
    this.#changed();
  }

  /** The indices of the parts that are not heard. */
  get silent() {
    const hasSolo = this.#names.some((name) => this.#solo.has(name));
    const isSilent = (name) => (hasSolo ? !this.#solo.has(name) : this.#muted.has(name));
    return this.#names.flatMap((name, index) => (isSilent(name) ? [index] : []));
  }

  /** The indices of the parts that are drawn faintly. */
  get dimmed() {
    if (!this.#names.includes(this.#alone)) return this.silent;
    return this.#names.flatMap((name, index) => (name === this.#alone ? [] : [index]));
  }

  #item({ name, colour }) {
    const button = element("button", "", name);
    button.title = "Show it alone";
    button.style.setProperty("--colour", colour);
    button.addEventListener("click", () => {
      this.#alone = name === this.#alone ? null : name;
      this.#changed();
    });
    const switches = [this.#switch("Mute", name, this.#muted), this.#switch("Solo", name, this.#solo)];
    return element("span", "part", ...switches, button);
  }

  #switch(verb, name, chosen) {
    const box = element("input", "");
    Object.assign(box, { type: "checkbox", checked: chosen.has(name), ariaLabel: `${verb} ${name}` });
    box.addEventListener("change", () => {
      if (box.checked) chosen.add(name);
      else chosen.delete(name);
      this.#changed();
    });
    return Object.assign(element("label", "switch", box, verb[0]), { title: verb });
  }

  #changed() {
    const dimmed = new Set(this.dimmed);
    this.list.querySelectorAll("button").forEach((button, index) => {
      button.ariaPressed = this.#names[index] === this.#alone;
      button.classList.toggle("dimmed", dimmed.has(index));
    });
    this.onChange();
  }
}
