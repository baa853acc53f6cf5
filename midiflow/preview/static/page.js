// Keeps the page in step with the server, and joins the text, the sheet, the roll and the player.

import { byId, element, lastUpTo } from "./dom.js";
import { showMistakes, showWarnings } from "./notices.js";
import { Parts } from "./parts.js";
import { Player } from "./player.js";
import { Roll } from "./roll.js";
import { Sheet } from "./sheet.js";
import { ScoreText } from "./text.js";

const POLL_MILLISECONDS = 100;
const HINT = byId("note").textContent;
const INTO_NOTE = 0.001; // seconds, so that a rounded time is not still in the note before

const score = new ScoreText(byId("text"));
const sheet = new Sheet(byId("sheet"), goToWrittenNote);
const player = new Player({ onTime: showTime, onLoop: (loop) => roll.showLoop(loop) });
const roll = new Roll(byId("roll"), {
  onNote: (index) => {
    const { key, part, start } = content.notes;
    sheet.choose({ key: key[index], part: part[index], start: start[index] });
    showNote(index);
  },
  onSeek: (time) => player.seek(time),
  onBars: (first, last) => player.loopBars(first, last),
});
const parts = new Parts(byId("legend"), () => {
  roll.dim(parts.dimmed);
  sheet.silence(parts.silent);
});

let state = {};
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
    const muted = parts.silent.join();
    const query = muted ? `?version=${state.version}&muted=${muted}` : "";
    await update(JSON.parse(await get(`state${query}`)), muted);
  } catch (error) {
    // A file is gone when a newer save has replaced it; the next turn brings that one.
    if (error instanceof TypeError) setText("status", "No answer: is midiflow serve running?");
  }
  setTimeout(follow, POLL_MILLISECONDS);
}

/** `muted` is what the server was asked to leave out. */
async function update(next, muted) {
  const before = state;
  next.times = next.sheet?.pages.length ? next.sheet.times : null; // they go with their pages
  const changed = (key) => JSON.stringify(next[key]) !== JSON.stringify(before[key]);
  const fetched = (key, kept) => (changed(key) ? next[key] && get(next[key]) : kept);
  const [json, times, good, newest] = await Promise.all([
    fetched("roll", null),
    fetched("times", null),
    fetched("text", goodText),
    fetched("newestText", newestText),
  ]);
  [state, goodText, newestText] = [next, good ?? "", newest ?? ""];
  if (json) showContent(JSON.parse(json));
  if (["text", "newestText", "error"].some(changed)) showNewestText();
  if (changed("error")) showMistakes(state.error, showNewestText);
  if (changed("warnings")) showWarnings(state.warnings, ({ place }) => score.show(newestText, place));
  if (times) sheet.showTimes(JSON.parse(times));
  if (changed("sheet") && state.sheet) showSheet(state.sheet);
  if (muted === parts.silent.join()) player.changeSound(muted ? state.mix : state.sound);
  showHeader();
}

function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function status() {
  const [older, muted] = [state.sound ? " · old sound meanwhile" : "", parts.silent.join()];
  if (state.reading) return "Reading…";
  if (state.progress !== null && !state.wav) return `Rendering ${state.progress}%${older}`;
  if (muted && state.noMix?.muted === muted) return `Cannot mute: ${state.noMix.cause}`;
  if (muted && state.wav && !state.mix) return `Muting…${older}`;
  if (state.progress !== null && !state.text) return "Importing…";
  if (state.progress !== null && !state.sheet.complete) return "Engraving…";
  return state.error && state.sound ? "The last good version" : "";
}

function showHeader() {
  document.title = `${state.error ? "✗ " : ""}${state.title} – midiflow`;
  setText("title", state.title);
  setText("status", status());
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
  byId("lyrics").replaceChildren(...content.lyrics.map(([, text]) => element("span", "", text)));
  roll.show(content);
  parts.show(content.parts);
  player.showBars(content.bars, content.seconds);
}

function showSheet({ pages, complete, problem }) {
  if (pages.length || complete) sheet.showPages(pages, complete);
  if (!pages.length && !complete) return;
  setText("no-sheet", problem ?? "");
  byId("staves").hidden = !pages.length;
}

function showNewestText(mistake = state.error) {
  score.show(state.newestText ? newestText : goodText, mistake?.place, mistake?.cause);
}

function showNote(index) {
  const { notes, rows, places } = content;
  const place = places[notes.place[index]];
  const details = [
    rows[notes.row[index]].name,
    `bar ${notes.bar[index]}, beat ${notes.beat[index]}`,
    content.parts[notes.part[index]].name,
    `${notes.start[index].toFixed(3)} to ${notes.end[index].toFixed(3)} s`,
    `velocity ${notes.velocity[index]}`,
  ];
  if (!place) details.push("no place in the text");
  else if (goodText !== newestText) details.push("shown in the last good text");
  setText("note", details.join(" · "));
  if (place) score.show(goodText, place);
  else showNewestText();
}

/** A written note is the played one of its key and part that shares most of its time. */
function goToWrittenNote({ key, part, start, end }) {
  const { notes } = content;
  let [best, most] = [-1, -Infinity];
  notes.key.forEach((each, index) => {
    if (each !== key || ![notes.part[index], -1].includes(part)) return;
    const shared = Math.min(end, notes.end[index]) - Math.max(start, notes.start[index]);
    if (shared > most) [best, most] = [index, shared];
  });
  player.seek(start + INTO_NOTE);
  roll.choose(best);
  if (best >= 0) showNote(best);
}

function showTime(time, follow) {
  roll.moveCursor(time, follow);
  sheet.moveCursor(time, follow);
  const lyrics = byId("lyrics");
  const now = lyrics.children[lastUpTo(content?.lyrics ?? [], time, ([at]) => at)];
  if (now?.className) return;
  lyrics.querySelector(".now")?.classList.remove("now");
  if (!now) return;
  now.className = "now";
  lyrics.scrollTop = now.offsetTop - (lyrics.clientHeight - now.offsetHeight) / 2;
}

byId("zoom-in").addEventListener("click", () => roll.zoom(2));
byId("zoom-out").addEventListener("click", () => roll.zoom(1 / 2));
byId("zoom-all").addEventListener("click", () => roll.zoom(0));
// What the mouse has pressed lets go of the keys, so that Space plays.
document.addEventListener("pointerup", ({ target }) => {
  if (target.closest("button, summary, .switch")) setTimeout(() => document.activeElement.blur());
});
document.addEventListener("keydown", (event) => {
  if (event.key !== " " || event.target.closest("button, audio, summary, .switch")) return;
  event.preventDefault();
  player.toggle();
});
follow();
