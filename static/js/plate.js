// Marking calls on the plate, by pointer or keyboard, and looking into a well.
const form = document.getElementById("entry");
const panel = document.getElementById("well");
const byId = (id) => document.getElementById(id);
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
  voided: button.matches(".voided"),
  expected: button.matches(".positive_control") ? "positive" : button.matches(".negative_control") ? "negative" : "",
}));
const analytes = [...new Set(spots.map((spot) => spot.analyte))];
const controls = spots.filter((spot) => spot.expected);
const samples = spots.filter((spot) => !spot.expected && !spot.voided);
let analyte = analytes[0];
let brush = "positive";
let editing = form.dataset.editing === "yes";
let submitting = false;

const callOf = (spot) => spot.marked || spot.saved;
const spotOf = (button) => spots.find((spot) => spot.button === button);
const spotAt = (position, name = analyte) => spots.find((spot) => spot.position === position && spot.analyte === name);

function mark(spot, call) {
  if (spot.voided) return;
  spot.marked = call === spot.saved ? "" : call;
  if (call !== "invalid") return;
  // What spoils a well for one analyte spoils it for all.
  for (const other of spots) if (other.position === spot.position && !callOf(other)) other.marked = call;
}

function toggle(spot) {
  if (spot.expected && brush === "positive") {
    const opposite = spot.expected === "positive" ? "negative" : "positive";
    const order = ["", spot.expected, opposite].filter((call) => call || !spot.saved);
    mark(spot, order[(order.indexOf(callOf(spot)) + 1) % order.length]);
  } else if (callOf(spot) !== brush) mark(spot, brush);
  else mark(spot, spot.marked || brush !== "positive" ? "" : "negative");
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

  byId("summary").textContent = analytes.map((name) => {
    const wells = positives(name).map((spot) => spot.position).join(", ") || "none";
    return `${analytes.length > 1 ? name : "Positive"}: ${wells}.`;
  }).join(" ");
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

form.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.matches(".well")) {
    if (editing) toggle(spotOf(button));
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
  const spot = spotOf(event.target);
  if (!spot || event.ctrlKey || event.metaKey || event.altKey) return;
  if (MOVES[event.key]) {
    const next = neighbour(spot, MOVES[event.key]);
    next.button.focus();
    lookInto(next);
  } else if (editing && KEYS[event.key.toLowerCase()]) mark(spot, KEYS[event.key.toLowerCase()]);
  else if (editing && ["Delete", "Backspace"].includes(event.key)) mark(spot, "");
  else return;
  event.preventDefault();
  draw();
});

byId("find-well")?.addEventListener("keydown", (event) => {
  const input = event.target;
  input.setCustomValidity("");
  const text = input.value.trim().replace(/^\][A-Za-z]\w/, "").toUpperCase();
  if (event.key !== "Enter" && !(event.key === "Tab" && text)) return;
  event.preventDefault();
  const names = (spot) => [spot.label, spot.button.querySelector(".caption").textContent].map((name) => name.toUpperCase());
  const found = spots.filter((spot) => spot.analyte === analyte && !spot.voided
    && (spot.position === text.replace(/^([A-P])0+/, "$1") || names(spot).includes(text)));
  if (found.length === 1) {
    mark(found[0], brush);
    lookInto(found[0]);
    input.value = "";
    draw();
  } else if (text) {
    input.setCustomValidity(found.length ? `${text} could be several wells. Choose it on the plate.` : `${text} is not on this plate.`);
    input.reportValidity();
    input.select();
  }
});
byId("find-well")?.addEventListener("blur", ({ target }) => target.setCustomValidity(""));

panel.addEventListener("click", ({ target }) => {
  if (!target.dataset.lights) return;
  press(panel.querySelectorAll("[data-lights]"), target);
  light(target.dataset.lights.split(" "));
});

document.addEventListener("submit", () => { submitting = true; });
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
