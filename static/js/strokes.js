// The guide for an array. Space confirms a stroke. Enter never does, since every scan ends with it.
import { listenForScans } from "./scanner.js";

const field = document.querySelector("#scan");
const stroke = document.querySelector("#stroke");
let isSent = false;

function send(form) {
  if (isSent) return; // a scanner that fires twice, or a key that bounces
  isSent = true;
  form.requestSubmit();
}

listenForScans(field, () => send(field.form));
document.addEventListener("keydown", (event) => {
  const isFree = event.target === document.body || (event.target === field && !field.value);
  if (event.key !== " " || !isFree) return;
  event.preventDefault();
  if (stroke && !event.repeat) send(stroke);
});
window.addEventListener("pageshow", () => { isSent = false; });
