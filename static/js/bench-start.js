// The bench's first page: one scan opens the guide.
import { listenForScans } from "./scanner.js";

const field = document.querySelector("input.scan");
field.select(); // after a wrong scan, the next one replaces it
listenForScans(field, () => {
  field.readOnly = true; // against a scanner that fires twice
  field.form.requestSubmit();
});
window.addEventListener("pageshow", () => { field.readOnly = false; });
