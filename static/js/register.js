// Registering tube after tube. Scans queue up, since each takes the position that follows the last.
import { listenForScans, refuseScans } from "./scanner.js";
import { play } from "./sound.js";
import { element, warningsIn } from "./warnings.js";

const form = document.getElementById("scan");
const { barcode, rack, position, cohort } = form.elements;
const refused = document.getElementById("refused");
const scanned = document.getElementById("scanned");
const SHOWN = 8;
const DOUBLE_SCAN_MS = 2000; // scanners often fire twice
let queue = Promise.resolve();
let lastScan = { text: "", at: 0 };
let lastRegistered = "";
let fullRack = null; // its name, until the technician names the next
let namedRack = rack.value;
let positionIsTyped = false;
let stop = {}; // the last refused tube, and its warning

const warn = warningsIn(refused, barcode);

/** Had the tube gone into the rack unnoticed, every later one would be recorded a position too early. */
function refuse(text, message, actions) {
  stop = { text, notice: warn("error", `${text} was not added`, message, actions) };
}

function log(...cells) {
  scanned.prepend(element("li", {}, ...cells));
  scanned.children[SHOWN]?.remove();
}

async function send(text, reuse) {
  const body = new FormData(form);
  body.set("barcode", text);
  if (reuse) body.set("reuse", "yes");
  try {
    return await (await fetch(form.action, { method: "POST", body })).json();
  } catch {
    return { status: "lost", message: "labpool did not answer, or you are logged out. Reload the page and scan it again." };
  }
}

async function register(text, reuse = false) {
  if (stop.notice?.isConnected && text !== stop.text) {
    const advice = `Dismiss the warning about ${stop.text} first. Then scan again, starting with the tube in ${position.value || "the next slot"}.`;
    log(element("span", { className: "code muted" }, text), element("strong", {}, "Not added"));
    refused.querySelector(".held")?.remove();
    return warn("error held", `${text} was not added`, advice);
  }
  for (const notice of refused.querySelectorAll(".error")) notice.remove();
  if (fullRack !== null && [fullRack, ""].includes(rack.value)) {
    return refuse(text, "The rack is full. Name the next rack, then scan this tube again.");
  }
  fullRack = null;
  const answer = await send(text, reuse);
  if (!answer.url) {
    const again = answer.status === "finished" ? { "It is a new specimen": () => { queue = queue.then(() => register(text, true)); } } : {};
    return refuse(text, answer.message, again);
  }
  positionIsTyped = false;
  lastRegistered = text;
  log(element("a", { className: "code", href: answer.url }, answer.barcode), element("strong", {}, answer.place));
  document.getElementById("waiting").textContent = answer.waiting.toLocaleString("en");
  document.getElementById("next-steps").hidden = false;
  if (answer.message) warn("warning", `${answer.barcode} is registered`, answer.message);
  else play("tube");
  if (position.value && !answer.next) {
    [fullRack, rack.value, position.value] = [rack.value, "", "A1"];
    warn("warning", "The rack is full", "Name the next rack before you scan on.");
  } else position.value = answer.next;
}

listenForScans(barcode, (text) => {
  barcode.value = "";
  const isEcho = text === lastScan.text && performance.now() - lastScan.at < DOUBLE_SCAN_MS;
  lastScan = { text, at: performance.now() };
  queue = queue.then(() => {
    if (!isEcho || lastRegistered !== text) return register(text);
    log(element("span", { className: "code muted" }, text), element("span", { className: "help" }, "Already registered just now: counted once"));
  });
});

// A rack's own barcode ends with Enter too, and then the tubes come.
form.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("input") || event.target === barcode) return;
  event.preventDefault();
  barcode.focus();
});
for (const field of [rack, position, cohort]) {
  refuseScans(field, { mayReplace: field === rack }, (text) => {
    refuse(text, `It was scanned into “${field.labels[0].textContent}”. Check that box, then scan the tube again.`);
    barcode.focus();
  });
}
position.addEventListener("input", () => { positionIsTyped = true; });
rack.addEventListener("blur", () => {
  if (rack.value === namedRack) return;
  namedRack = rack.value;
  play("plate"); // not a tube's sound, in case it was a tube that was scanned here
  if (position.value && !positionIsTyped) position.value = /^\d/.test(position.value) ? "1" : "A1";
});
form.elements.urgent.addEventListener("click", (event) => { if (event.detail) barcode.focus(); });
