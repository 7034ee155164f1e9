// The guide. The server keeps the progress; this tab keeps the unsent scans and the unread warnings.
import { Queue } from "./bench-queue.js";
import { listenForScans } from "./scanner.js";
import { play } from "./sound.js";
import * as view from "./bench-view.js";

const DOUBLE_FIRE_MS = 1000;
const LATE_MS = 2000; // by then the tube may be back in its rack

const field = document.getElementById("scan");
const finish = document.getElementById("finish");
let state = JSON.parse(document.getElementById("start").textContent);
let trouble = "";
let lastScan = {};

const storageKey = () => `labpool-bench-${state.plate}`;
const kept = JSON.parse(sessionStorage.getItem(storageKey())) ?? { entries: [], warnings: [] };
// Coming by a link proves nothing about the plate on the bench. Reloading changes nothing about it.
const reloaded = performance.getEntriesByType("navigation")[0]?.type === "reload";
kept.plateScanned = kept.entries.length || reloaded ? Boolean(kept.plateScanned) : state.scanned;
for (const entry of kept.entries) entry.late = true;

const unsent = () => kept.entries.filter((entry) => entry.action !== "look");

function keep() {
  sessionStorage.setItem(storageKey(), JSON.stringify(kept));
  view.showWarnings(kept.warnings);
  finish.querySelector("button").disabled = unsent().length > 0;
}

function showPrompt() {
  if (state.shut) view.showMessage("stop", "This plate takes no more", state.shut);
  else if (state.inTubes && kept.plateScanned) view.showMessage("plain", "Scan a specimen", `Tube set ${state.plate} is checked. Stand its tubes in the order of their numbers.`);
  else if (state.inTubes) view.showMessage("ask", "Scan the tube set", `Scan the label of any pool or control tube of ${state.plate}, or the barcode on its list.`);
  else if (kept.plateScanned) view.showMessage("plain", "Scan a tube", `Plate ${state.plate} is checked. Have A1 at the top left.`);
  else view.showMessage("ask", "Scan the plate", `Scan the barcode of ${state.plate}, to check that it is the plate in front of you.`);
}

function showTrouble() {
  const count = unsent().length;
  const waiting = `${count} ${count === 1 ? "scan is" : "scans are"} kept here`;
  if (trouble === "login") {
    view.showMessage("stop", "Stop: you are logged out", `${waiting}, not yet recorded. `, view.link("Log in and carry on", state.address));
  } else {
    view.showMessage("stop", "Stop: no connection", `${waiting}, to be sent when labpool answers again. Leave this page open.`);
  }
}

function onTrouble(kind) {
  if (!unsent().length) {
    kept.entries.length = 0; // a look can wait for the next scan
    return keep();
  }
  if (kind === trouble) return;
  trouble = kind;
  for (const entry of kept.entries) entry.late = true;
  play("warning");
  showTrouble();
}

function warn({ headline, message, barcode }) {
  kept.warnings = kept.warnings.filter((earlier) => earlier.message !== message);
  kept.warnings.push({ headline, message, barcode, plate: state.plate });
  view.showMessage("stop", headline, message);
  play("warning");
}

function onTube(entry, answer) {
  const { barcode, wells, notes } = answer;
  // Recorded, but nobody saw where it goes while they held it: it must not pass for pipetted.
  if (entry.late || Date.now() - entry.at > LATE_MS) {
    const where = wells.map((well) => `${well.position} (${well.volume})`).join(" and ");
    const message = [`${barcode} is now recorded. Pipette it into ${state.plate} ${where}, or undo it.`, ...notes].join(" ");
    return warn({ headline: "Wells not shown in time", message, barcode });
  }
  view.showTube(answer, kept.warnings.length > 0);
  play(notes.length ? "note" : "tube");
}

const HANDLERS = {
  recorded: onTube,
  repeated: onTube,
  look() {
    if (state.shut) showPrompt();
  },
  plate() {
    kept.plateScanned = true;
    showPrompt();
    play("plate");
  },
  undone(entry, { barcode, wells }) {
    kept.warnings = kept.warnings.filter((warning) => warning.barcode !== barcode || warning.plate !== entry.plate);
    const where = wells.map((well) => well.position).join(" and ");
    view.showMessage("ask", "Undone", `${barcode} is missing from ${where} again. If it went into a wrong well, void that well on the plate's page.`);
    play("note");
  },
  warning(entry, answer) {
    if (answer.wrongPlate) kept.plateScanned = false; // the plate in hand is another
    warn(answer);
  },
  failed(entry) {
    if (entry.action === "look") return;
    kept.plateScanned = false; // it may have been a change of plate
    const message = `It may not have recorded ${entry.barcode}. Pipette nothing: scan the plate, then that barcode again.`;
    warn({ headline: "Something went wrong in labpool", message });
  },
};

function onAnswer(entry, reply) {
  trouble = "";
  // An undo on the plate before this one says nothing about this one.
  if (reply.state && (entry.plate ?? state.plate) === state.plate) {
    sessionStorage.removeItem(storageKey());
    state = reply.state;
    view.showState(state);
  }
  HANDLERS[reply.failed ? "failed" : reply.answer.result](entry, reply.answer);
  if (unsent().length) showWaiting();
  keep();
}

/** The last tube's wells go out at once, so that they are never taken for this one's. */
const showWaiting = () => view.showMessage("plain", "Wait…", unsent().at(-1).barcode);

const request = ({ action, barcode = "", key, plate = state.plate }) => ({
  address: `/bench/${plate}/step/`,
  fields: {
    action,
    barcode,
    key,
    plate_scanned: kept.plateScanned,
    drawn: state.version,
    csrfmiddlewaretoken: finish.elements.csrfmiddlewaretoken.value,
  },
});
const queue = new Queue(kept.entries, { request, onAnswer, onTrouble });

function enqueue(entry) {
  queue.add({ ...entry, late: Boolean(trouble) });
  keep();
  if (!trouble) return showWaiting();
  play("warning");
  showTrouble();
}

listenForScans(field, (barcode, at = Date.now()) => {
  field.value = "";
  const again = barcode === lastScan.barcode && (at - lastScan.at < DOUBLE_FIRE_MS || unsent().length);
  lastScan = again ? lastScan : { barcode, at };
  if (!again) enqueue({ action: "scan", barcode, at });
  else if (trouble) play("warning");
});

function dismissWarnings() {
  if (!kept.warnings.length) return;
  kept.warnings = [];
  keep();
  if (!trouble && document.getElementById("answer").dataset.tone === "stop") showPrompt();
  field.focus();
}

document.addEventListener("click", ({ target }) => {
  const undo = target.closest("[data-undo]");
  if (undo) {
    undo.disabled = true;
    lastScan = {};
    enqueue({ action: "undo", barcode: undo.dataset.undo, plate: undo.dataset.plate });
  }
  if (target.closest("#seen")) dismissWarnings();
  if (undo || (!target.closest("a, input, summary, #finish") && getSelection().isCollapsed)) field.focus({ preventScroll: true });
});
document.addEventListener("keydown", ({ key }) => key === "Escape" && dismissWarnings());

finish.addEventListener("submit", (event) => {
  if (!kept.warnings.length) return;
  event.preventDefault();
  view.showMessage("stop", "Check these first", "Deal with what is listed under “To check”, and press Checked.");
  play("warning");
});
window.addEventListener("beforeunload", (event) => {
  if (unsent().length && trouble === "connection") event.preventDefault();
});
// Catch up with another bench. A timer would do it too, but would keep an idle login alive for ever.
window.addEventListener("focus", () => kept.entries.length || queue.add({ action: "look" }));

view.showState(state);
showPrompt();
keep();
queue.send();
