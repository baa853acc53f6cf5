// Keeps the page in step with the server, and joins the text, the roll and the player.

import { byId, element, lastUpTo } from "./dom.js";
import { Roll } from "./roll.js";
import { ScoreText } from "./text.js";

const POLL_MILLISECONDS = 100;
const HINT = byId("note").textContent;

const player = byId("player");
const score = new ScoreText(byId("text"));
const roll = new Roll(byId("roll"), {
  onNote: showNote,
  onSeek: (time) => (player.currentTime = time),
});

let state = {};
let alone = null; // the name of the part shown alone
let frame = 0;
// The last good version, and the text last read, which differs when it has a mistake.
let content = null;
let [goodText, newestText] = ["", ""];

async function get(address) {
  const response = await fetch(address);
  if (!response.ok) throw new Error(`${address}: ${response.status}`);
  return response.text();
}

async function follow() {
  try {
    await update(JSON.parse(await get("state")));
  } catch (error) {
    // A file is gone when a newer save has replaced it; the next turn brings that one.
    if (error instanceof TypeError) setText("status", "No answer: is midiflow serve running?");
  }
  setTimeout(follow, POLL_MILLISECONDS);
}

async function update(next) {
  const before = state;
  const changed = (key) => JSON.stringify(next[key]) !== JSON.stringify(before[key]);
  const fetched = (key, kept) => (changed(key) ? next[key] && get(next[key]) : kept);
  const [json, good, newest] = await Promise.all([
    fetched("roll", null),
    fetched("text", goodText),
    fetched("newestText", newestText),
  ]);
  [state, goodText, newestText] = [next, good ?? "", newest ?? ""];
  if (json) showContent(JSON.parse(json));
  if (["text", "newestText", "error"].some(changed)) showNewestText();
  if (changed("warnings")) byId("warnings").replaceChildren(...state.warnings.map(warningButton));
  if (changed("sound") && state.sound) changeSound(state.sound);
  showHeader();
}

function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function status() {
  const older = state.sound ? " · old sound meanwhile" : "";
  if (state.reading) return "Reading…";
  if (state.progress !== null && !state.wav) return `Rendering ${state.progress}%${older}`;
  if (state.progress !== null && !state.text) return "Importing…";
  return state.error && state.sound ? "The last good version" : "";
}

function showHeader() {
  document.title = `${state.error ? "✗ " : ""}${state.title} – midiflow`;
  setText("title", state.title);
  setText("status", status());
  setText("error", state.error?.message ?? "");
  byId("error").hidden = !state.error;
  for (const [id, extension] of [["midi", "mid"], ["wav", "wav"]]) {
    byId(id).download = `${state.stem}.${extension}`;
    if (state[id]) byId(id).href = state[id];
    else byId(id).removeAttribute("href");
  }
}

function showContent(next) {
  content = next;
  setText("caption", content.caption);
  setText("note", HINT);
  byId("legend").replaceChildren(...content.parts.map(partButton));
  byId("lyrics").replaceChildren(...content.lyrics.map(([, text]) => element("span", "", text)));
  roll.show(content);
  showAlone(alone);
}

function partButton({ name, colour }) {
  const button = element("button", "", name);
  button.title = "Show it alone";
  button.style.setProperty("--colour", colour);
  button.addEventListener("click", () => showAlone(name === alone ? null : name));
  return button;
}

/** Dim all parts but one, since parts in unison hide each other. */
function showAlone(name) {
  const part = content.parts.findIndex((each) => each.name === name);
  alone = part < 0 ? null : name;
  [...byId("legend").children].forEach((button, index) => (button.ariaPressed = index === part));
  roll.showAlone(part);
}

function showNewestText() {
  score.show(state.newestText ? newestText : goodText, state.error?.place, state.error?.cause);
}

function warningButton({ message, place }) {
  const button = element("button", "", message);
  button.disabled = !place;
  button.addEventListener("click", () => score.show(newestText, place));
  return button;
}

function showNote(index) {
  const { notes, rows, parts, places } = content;
  const place = places[notes.place[index]];
  const facts = [
    rows[notes.row[index]].name,
    parts[notes.part[index]].name,
    `${notes.start[index].toFixed(3)} to ${notes.end[index].toFixed(3)} s`,
    `velocity ${notes.velocity[index]}`,
  ];
  if (!place) facts.push("no place in the text");
  else if (goodText !== newestText) facts.push("shown in the last good text");
  setText("note", facts.join(" · "));
  if (place) score.show(goodText, place);
  else showNewestText();
}

/** Go on from the same time, so that an edit can be heard in its place. */
function changeSound(address) {
  const [time, wasPlaying] = [player.ended ? 0 : player.currentTime, !player.paused];
  player.src = address;
  player.currentTime = time;
  if (wasPlaying) play();
}

function play() {
  player.play().catch(() => {}); // refused when a newer sound replaces this one
}

function showTime(follow) {
  roll.moveCursor(player.currentTime, follow);
  const lyrics = byId("lyrics");
  const now = lyrics.children[lastUpTo(content?.lyrics ?? [], player.currentTime, ([at]) => at)];
  if (now?.className) return;
  lyrics.querySelector(".now")?.classList.remove("now");
  if (!now) return;
  now.className = "now";
  lyrics.scrollTop = now.offsetTop - (lyrics.clientHeight - now.offsetHeight) / 2;
}

function animate() {
  cancelAnimationFrame(frame);
  if (player.paused) return;
  showTime(true);
  frame = requestAnimationFrame(animate);
}

player.addEventListener("play", animate);
player.addEventListener("seeking", () => showTime(true));
player.addEventListener("timeupdate", () => showTime(false));
byId("error").addEventListener("click", showNewestText);
byId("zoom-in").addEventListener("click", () => roll.zoom(2));
byId("zoom-out").addEventListener("click", () => roll.zoom(1 / 2));
byId("zoom-all").addEventListener("click", () => roll.zoom(0));
document.addEventListener("keydown", (event) => {
  if (event.key !== " " || event.target.closest("button, audio") || !player.src) return;
  event.preventDefault();
  if (player.paused) play();
  else player.pause();
});
follow();
