// A barcode scanner is a fast keyboard that ends with Enter, Tab or both.

const SUFFIX_MS = 100;
export const KEY_GAP_MS = 50; // a scanner's keys come closer together than this, and a person's do not
const SHORTEST_SCAN = 4;
const TAKES_TEXT = "textarea, select, input:not([type=checkbox], [type=radio], [type=file])";

const isCharacter = (event) => event.key?.length === 1 && !event.ctrlKey && !event.metaKey;

/** A character typed outside any text field. Left alone, the Enter that follows would press what has the focus. */
export const isStray = (event) => isCharacter(event) && event.key !== " " && !event.target.closest(TAKES_TEXT);

/** Calls `onScan` with each barcode that is entered in `field`, and with its time if it had to wait. */
export function readScans(field, onScan) {
  let endedAt = -Infinity;

  field.dataset.isRead = "";
  // Once the caller has set up the rest of its page. A scan may be half typed by now.
  queueMicrotask(() => {
    const begun = field.value;
    for (const [barcode, at] of field.earlyScans ?? []) onScan(barcode, at);
    if (field.earlyScans) field.value = begun;
  });

  field.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && (event.key !== "Tab" || event.shiftKey)) return;
    const barcode = field.value.trim();
    // In an empty field Tab still moves on, unless it is the tail of a scan.
    if (barcode || event.key === "Enter" || event.timeStamp - endedAt < SUFFIX_MS) event.preventDefault();
    if (!barcode) return;
    endedAt = event.timeStamp;
    onScan(barcode);
  });
}

/** The same for a page whose one job is scanning, wherever on it the focus has strayed. */
export function listenForScans(field, onScan) {
  readScans(field, onScan);

  // Some on-screen keyboards submit without a key.
  field.form.addEventListener("submit", (event) => {
    if (field.form.method === "post") return;
    event.preventDefault();
    if (field.value.trim()) onScan(field.value.trim());
  });

  document.addEventListener("keydown", (event) => {
    if (!isStray(event)) return;
    event.stopPropagation(); // or the search box would take it
    field.focus({ preventScroll: true });
  }, { capture: true });
}

/** Takes a scan back out of a field meant for something else, and reports it.
 *  With `mayReplace`, a scan is welcome as the field's whole text. */
export function refuseScans(field, { mayReplace }, onRefused) {
  let burst = { text: "", at: -Infinity };

  field.addEventListener("keydown", (event) => {
    const follows = event.timeStamp - burst.at < KEY_GAP_MS;
    if (isCharacter(event) && !event.repeat) {
      const replaces = field.selectionEnd - field.selectionStart === field.value.length;
      if (!follows) burst = { text: "", before: field.value, replaces };
      Object.assign(burst, { text: burst.text + event.key, at: event.timeStamp });
    } else if (["Enter", "Tab"].includes(event.key) && follows && burst.text.length >= SHORTEST_SCAN) {
      if (mayReplace && burst.replaces) return;
      event.preventDefault();
      field.value = burst.before;
      burst.at = -Infinity;
      onRefused(burst.text);
    }
  });
}

/** A page that comes back with a refused scan still in its field: the next scan must replace it, not join it. */
function selectRefusedScan({ target }) {
  if (target?.matches?.('input.code[aria-invalid="true"], input.code[autofocus]')) target.select();
}
document.addEventListener("focusin", selectRefusedScan);
selectRefusedScan({ target: document.activeElement });
