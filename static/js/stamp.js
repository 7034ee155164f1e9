// Scanning a PCR plate's sources: each scan moves on to the next field, and only the button saves.
import { isStray, readScans } from "./scanner.js";

const form = document.getElementById("stamp");
const all = [...form.querySelectorAll("input.code")];
const shown = () => all.filter((field) => field.offsetParent);
const firstEmpty = () => shown().find((field) => !field.value) ?? shown().at(-1);

function goTo(field) {
  field.focus();
  field.select();
}

for (const field of all) readScans(field, () => goTo(shown()[shown().indexOf(field) + 1] ?? field));
form.addEventListener("click", ({ target, detail }) => { if (target.name === "layout" && detail) goTo(firstEmpty()); });

// A scan that lands on the button would press it with its Enter.
document.addEventListener("keydown", (event) => {
  if (!isStray(event)) return;
  event.stopPropagation();
  goTo(firstEmpty());
}, { capture: true });

goTo(form.querySelector('[aria-invalid="true"]') ?? firstEmpty());
