// Registering tube after tube. Scans queue up, since each takes the position that follows the last.
import { listenForScans } from "./bench-scanner.js";
import { play } from "./bench-sound.js";

const form = document.getElementById("scan");
const { barcode, rack, position } = form.elements;
const refused = document.getElementById("refused");
const scanned = document.getElementById("scanned");
const SHOWN = 8;
const DOUBLE_SCAN_MS = 2000; // scanners often fire twice
let queue = Promise.resolve();
let lastScan = { text: "", at: 0 };
let lastRegistered = "";
let fullRack = null; // its name, until the technician names the next

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** A warning stays until it is dismissed, however many scans follow. */
function warn(level, lead, message, action) {
  const notice = element("div", { className: `notice ${level}` }, element("strong", {}, lead), element("p", {}, message));
  const buttons = Object.entries({ ...action, Dismiss() {} }).map(([name, act]) => {
    const onclick = () => { notice.remove(); act(); barcode.focus(); };
    return element("button", { type: "button", className: "button", onclick }, name);
  });
  notice.append(element("div", { className: "actions" }, ...buttons));
  refused.prepend(notice);
  play(level === "error" ? "warning" : "note");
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
  if (fullRack !== null && [fullRack, ""].includes(rack.value)) {
    return warn("error", `${text} is not registered`, "The rack is full. Name the next rack, then scan this tube again.");
  }
  fullRack = null;
  const answer = await send(text, reuse);
  if (!answer.url) {
    const again = answer.status === "finished" ? { "It is a new specimen": () => { queue = queue.then(() => register(text, true)); } } : {};
    return warn("error", `${text} is not registered`, answer.message, again);
  }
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
rack.addEventListener("change", () => { if (/^[A-Z]/i.test(position.value)) position.value = "A1"; });
form.elements.urgent.addEventListener("click", (event) => { if (event.detail) barcode.focus(); });
