// Marking calls on the plate, by pointer or keyboard, and looking into a well.
import { KEY_GAP_MS, isStray, readScans } from "./scanner.js";
import { warningsIn } from "./warnings.js";

const form = document.getElementById("entry");
const panel = document.getElementById("well");
const byId = (id) => document.getElementById(id);
const finder = byId("find-well");
const TYPING_GAP_MS = 1000;
const SYMBOLS = { positive: "+", negative: "−", inconclusive: "?", invalid: "×" };
const KEYS = { p: "positive", "+": "positive", n: "negative", "-": "negative", i: "inconclusive", "?": "inconclusive", x: "invalid" };
const MOVES = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };

// One entry for each well and analyte: what is saved, and what is marked but not saved yet.
const spots = [...form.querySelectorAll("button.well")].map((button) => ({
  button,
  analyte: button.closest("[data-analyte]").dataset.analyte,
  position: button.dataset.position,
  label: button.title.slice(button.dataset.position.length + 1),
  saved: button.dataset.call,
  marked: "",
  follows: false, // marked invalid only because another analyte in its well is
  voided: button.matches(".voided"),
  expected: button.matches(".positive_control:not(.lacks)") ? "positive" : button.matches(".negative_control, .lacks") ? "negative" : "",
}));
const analytes = [...new Set(spots.map((spot) => spot.analyte))];
const controls = spots.filter((spot) => spot.expected);
const samples = spots.filter((spot) => !spot.expected && !spot.voided);
let analyte = analytes[0];
let brush = "positive";
let editing = form.dataset.editing === "yes";
let submitting = false;
let lastShortcut = null; // it may turn out to be the first character of a label

const callOf = (spot) => spot.marked || spot.saved;
const spotOf = (button) => spots.find((spot) => spot.button === button);
const spotAt = (position, name = analyte) => spots.find((spot) => spot.position === position && spot.analyte === name);

function mark(spot, call) {
  if (spot.voided) return;
  Object.assign(spot, { marked: call === spot.saved ? "" : call, follows: false });
  // What spoils a well for one analyte spoils it for all.
  for (const other of spots.filter((each) => each.position === spot.position && each !== spot)) {
    if (call === "invalid" && !callOf(other)) Object.assign(other, { marked: call, follows: true });
    else if (!call && other.follows) Object.assign(other, { marked: "", follows: false });
  }
}

function toggle(spot) {
  if (spot.expected && brush === "positive") {
    const opposite = spot.expected === "positive" ? "negative" : "positive";
    const order = ["", spot.expected, opposite].filter((call) => call || !spot.saved);
    mark(spot, order[(order.indexOf(callOf(spot)) + 1) % order.length]);
  } else if (callOf(spot) !== brush) mark(spot, brush);
  else mark(spot, spot.marked || brush !== "positive" ? "" : "negative");
}

/** What is about to be saved, in words: a slip of one well is easy to miss in the picture. */
function summary(name) {
  const parts = ["positive", "inconclusive", "invalid"].flatMap((call) => {
    const wells = samples.filter((spot) => spot.analyte === name && callOf(spot) === call);
    const named = wells.map((spot) => `${spot.position} (${spot.label})`).join(", ");
    return named || call === "positive" ? `${call[0].toUpperCase()}${call.slice(1)}: ${named || "none"}.` : [];
  });
  const textContent = [analytes.length > 1 ? `${name} · ` : "", parts.join(" ")].join("");
  return Object.assign(document.createElement("p"), { textContent });
}

function draw() {
  for (const spot of spots.filter((each) => !each.voided)) {
    const call = callOf(spot);
    spot.button.dataset.call = call;
    spot.button.classList.toggle("unsaved", Boolean(spot.marked));
    spot.button.querySelector(".mark").textContent = SYMBOLS[call] ?? "";
    spot.button.ariaLabel = [spot.position, spot.label, call].filter(Boolean).join(", ");
  }
  const marks = spots.filter((spot) => spot.marked).map((spot) => [spot.position, spot.analyte, spot.marked]);
  form.elements.marks.value = JSON.stringify(marks);
  const positives = (name) => samples.filter((spot) => spot.analyte === name && callOf(spot) === "positive");
  for (const tab of form.querySelectorAll("[data-show]")) {
    const count = positives(tab.dataset.show).length;
    Object.assign(tab.firstElementChild, { textContent: `+ ${count}`, hidden: !count });
  }
  for (const part of form.querySelectorAll("[data-while]")) part.hidden = (part.dataset.while === "editing") !== editing;
  if (!byId("summary")) return;

  byId("summary").replaceChildren(...analytes.map(summary));
  const rest = new Set(samples.filter((spot) => !callOf(spot)).map((spot) => spot.position)).size;
  byId("save-rest").hidden = !rest;
  byId("save-rest").textContent = analytes.length > 1 ? "Save, with the rest negative for every analyte" : `Save, with the other ${rest} negative`;
  byId("save-marked").textContent = rest ? "Save only what is marked" : "Save";
  byId("save-marked").classList.toggle("primary", !rest);
  byId("save-marked").disabled = !marks.length;
  if (byId("controls-passed")) byId("controls-passed").checked = controls.every((spot) => callOf(spot) === spot.expected);
}

function light(positions) {
  for (const spot of spots) spot.button.classList.toggle("lit", positions.includes(spot.position));
}

let looking;
async function lookInto(spot) {
  for (const each of spots) each.button.tabIndex = each.position === spot.position ? 0 : -1;
  light([]);
  looking = spot;
  const answer = await fetch(`${panel.dataset.url}${spot.position}/`).catch(() => null);
  const html = answer?.ok && !answer.redirected ? await answer.text() : "<p>This well could not be loaded.</p>";
  if (looking === spot) panel.innerHTML = html;
}

function neighbour(spot, [rows, columns]) {
  let [row, column] = [spot.position.charCodeAt(0), Number(spot.position.slice(1))];
  for (let step = 0; step < 24; step += 1) {
    const found = spotAt(String.fromCharCode((row += rows)) + (column += columns));
    if (found) return found;
  }
  // Nothing lies that way, as between the last pool and the controls: take the next well in use.
  const own = spots.filter((each) => each.analyte === analyte);
  return own[own.indexOf(spot) + rows + columns] ?? spot;
}

const press = (buttons, chosen) => { for (const button of buttons) button.ariaPressed = String(button === chosen); };

form.addEventListener("click", ({ target, detail }) => {
  const button = target.closest("button");
  if (button?.matches(".well")) {
    // The second half of a double click would take the mark off again.
    if (editing && brush !== "look" && detail < 2) toggle(spotOf(button));
    lookInto(spotOf(button));
  } else if (button?.dataset.brush) {
    brush = button.dataset.brush;
    press(form.querySelectorAll("[data-brush]"), button);
  } else if (button?.dataset.show) {
    analyte = button.dataset.show;
    press(form.querySelectorAll("[data-show]"), button);
    for (const picture of form.querySelectorAll("[data-analyte]")) picture.hidden = picture.dataset.analyte !== analyte;
  } else if (button?.id === "start-editing") {
    editing = true;
    spots.find((spot) => spot.analyte === analyte && spot.button.tabIndex === 0).button.focus();
  } else if (target.id === "controls-passed") {
    for (const spot of controls) mark(spot, target.checked ? spot.expected : "");
  } else return;
  draw();
});

form.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("input")) event.preventDefault(); // only a button saves
  const spot = spotOf(event.target);
  if (!spot || event.ctrlKey || event.metaKey || event.altKey) return;
  if (MOVES[event.key]) {
    const next = neighbour(spot, MOVES[event.key]);
    next.button.focus();
    lookInto(next);
  } else if (editing && ["Delete", "Backspace"].includes(event.key)) mark(spot, "");
  else return;
  event.preventDefault();
  draw();
});

// On a well, a lone P, N, I or X marks it. Any other typing is a label, wherever the focus is.
document.addEventListener("keydown", (event) => {
  if (["Shift", "CapsLock"].includes(event.key)) return;
  const earlier = lastShortcut;
  lastShortcut = null;
  if (!editing || !isStray(event) || event.key === "/") return;
  event.stopPropagation();
  if (event.repeat) return;
  const [spot, call] = [spotOf(event.target), KEYS[event.key.toLowerCase()]];
  const continues = earlier && spot === earlier.spot && event.timeStamp - earlier.at < (call ? KEY_GAP_MS : TYPING_GAP_MS);
  if (spot && call && !continues) {
    const before = spots.map(({ marked, follows }) => ({ marked, follows }));
    lastShortcut = { key: event.key, at: event.timeStamp, spot, before };
    mark(spot, call);
  } else {
    if (continues) spots.forEach((each, place) => Object.assign(each, earlier.before[place]));
    finder.value = continues ? earlier.key : "";
    finder.focus();
  }
  draw();
}, { capture: true });

function markByName(typed, warn) {
  finder.value = "";
  const text = typed.replace(/^\][A-Za-z]\w/, "").toUpperCase();
  const names = (spot) => [spot.label, spot.button.querySelector(".caption").textContent].map((name) => name.toUpperCase());
  const found = spots.filter((spot) => spot.analyte === analyte && !spot.voided
    && (spot.position === text.replace(/^([A-P])0+/, "$1") || names(spot).includes(text)));
  if (found.length !== 1) {
    const [several, none] = form.querySelector(".tubes")
      ? ["It could be several tubes. Choose it in the list.", "It is not a tube of this set."]
      : ["It could be several wells. Choose it on the plate.", "It is not a well in use on this plate."];
    return warn("error", `${text} is not marked`, found.length ? several : none);
  }
  if (brush !== "look") mark(found[0], brush);
  lookInto(found[0]);
  draw();
}

if (finder) {
  const warn = warningsIn(byId("not-marked"), finder);
  readScans(finder, (text) => markByName(text, warn));
  // The rest must not become negative while a well that was asked for has no mark.
  form.addEventListener("submit", (event) => {
    if (finder.value.trim()) warn("error", `${finder.value} is not marked`, "Press Enter after a well or label.");
    finder.value = "";
    const unread = byId("not-marked").querySelector("button");
    if (!unread) return;
    event.preventDefault();
    unread.focus();
  });
}

panel.addEventListener("click", ({ target }) => {
  if (!target.dataset.lights) return;
  press(panel.querySelectorAll("[data-lights]"), target);
  light(target.dataset.lights.split(" "));
});

document.addEventListener("submit", (event) => { submitting = !event.defaultPrevented && event.target.method === "post"; });
window.addEventListener("beforeunload", (event) => {
  if (editing && !submitting && spots.some((spot) => spot.marked)) event.preventDefault();
});

// Marks that were posted and refused come back, so that nothing typed is lost.
for (const [position, name, call] of JSON.parse(form.elements.marks.value)) {
  const spot = spotAt(position, name);
  if (spot && !spot.voided && call !== spot.saved) spot.marked = call;
}
for (const name of analytes) spots.find((spot) => spot.analyte === name).button.tabIndex = 0;
draw();
const linked = spotAt(location.hash.slice(1));
if (linked) lookInto(linked).then(() => light([linked.position]));
