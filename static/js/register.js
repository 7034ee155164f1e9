// Registering tube after tube. Scans queue up, since each takes the position that follows the last.
import { listenForScans, refuseScans } from "./scanner.js";
import { play } from "./sound.js";
import { element, warningsIn } from "./warnings.js";

const form = document.getElementById("scan");
const { barcode, rack, position, cohort } = form.elements;
const refused = document.getElementById("refused");
const scanned = document.getElementById("scanned");
const fieldsLike = (selector) => [...form.elements].filter((field) => field.matches(selector));
const ofOneTube = fieldsLike("[data-of-one-tube] :is(input, select)");
const { firstSlot } = form.dataset;
const SHOWN = 8;
const DOUBLE_SCAN_MS = 2000; // scanners often fire twice
let queue = Promise.resolve();
let lastScan = { text: "", at: 0 };
let lastRegistered = "";
let fullRack = null; // its name, until the technician names the next
let namedRack = rack.value;
let positionIsTyped = false;
let typedFor = ""; // the refused tube that the subject's fields were filled in for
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

async function send(text, answers) {
  const body = new FormData(form);
  body.set("barcode", text);
  for (const [name, value] of Object.entries(answers)) body.set(name, value);
  try {
    return await (await fetch(form.action, { method: "POST", body })).json();
  } catch {
    return { status: "lost", message: "labpool did not answer, or you are logged out. Reload the page and scan it again." };
  }
}

async function register(text, answers = {}) {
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
  if (typedFor && typedFor !== text && ofOneTube.some((field) => field.value)) {
    const message = `The subject and reference were typed for ${typedFor}. Check or clear them, then scan this tube again.`;
    typedFor = "";
    return refuse(text, message);
  }
  typedFor = text;
  const answer = await send(text, answers);
  if (!answer.url) {
    const again = (more) => () => { queue = queue.then(() => register(text, { ...answers, ...more })); };
    const questions = {
      finished: { "It is a new specimen": again({ reuse: "yes" }) },
      doubted: { "It is that tube": again({ same_tube: "yes" }), "It is another tube": again({ same_tube: "no" }) },
    };
    return refuse(text, answer.message, questions[answer.status]);
  }
  typedFor = "";
  for (const field of ofOneTube) field.value = "";
  positionIsTyped = false;
  lastRegistered = text;
  log(element("a", { className: "code", href: answer.url }, answer.barcode), element("span", { className: "help" }, answer.about), element("strong", {}, answer.place));
  document.getElementById("waiting").textContent = answer.waiting.toLocaleString("en");
  document.getElementById("next-steps").hidden = false;
  if (answer.message) warn("warning", `${answer.barcode} is registered`, answer.message);
  else play("tube");
  if (position.value && !answer.next) {
    [fullRack, rack.value, position.value] = [rack.value, "", firstSlot];
    warn("warning", "The rack is full", "Name the next rack before you scan on.");
  } else position.value = answer.next;
}

listenForScans(barcode, (text) => {
  barcode.value = "";
  const isEcho = text === lastScan.text && performance.now() - lastScan.at < DOUBLE_SCAN_MS;
  lastScan = { text, at: performance.now() };
  queue = queue.then(() => {
    // Details that were filled in meanwhile are meant for this tube, and must not pass to the next.
    if (!isEcho || lastRegistered !== text || ofOneTube.some((field) => field.value)) return register(text);
    log(element("span", { className: "code muted" }, text), element("span", { className: "help" }, "Already registered just now: counted once"));
  });
});

// A rack's own barcode ends with Enter too, and then the tubes come.
document.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !fieldsLike("input").includes(event.target) || event.target === barcode) return;
  event.preventDefault();
  barcode.focus();
});
const { identifier, reference } = form.elements;
for (const field of fieldsLike("input[type=text]")) {
  refuseScans(field, { mayReplace: [rack, identifier, reference].includes(field) }, (text) => {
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
for (const box of fieldsLike("[type=checkbox]")) {
  box.addEventListener("click", (event) => { if (event.detail) barcode.focus(); });
}
for (const field of ofOneTube) field.addEventListener("input", () => { typedFor = ""; });
