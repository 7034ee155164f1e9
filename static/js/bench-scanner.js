// A barcode scanner is a fast keyboard that ends with Enter, Tab or both.

const SUFFIX_MS = 100;

/** Calls `onScan` with each barcode, wherever on the page the focus has strayed. */
export function listenForScans(field, onScan) {
  let endedAt = -Infinity;

  field.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && (event.key !== "Tab" || event.shiftKey)) return;
    const barcode = field.value.trim();
    // In an empty field Tab still moves on, unless it is the tail of a scan.
    if (barcode || event.key === "Enter" || event.timeStamp - endedAt < SUFFIX_MS) event.preventDefault();
    if (!barcode) return;
    endedAt = event.timeStamp;
    onScan(barcode);
  });

  // Some on-screen keyboards submit without a key.
  field.form.addEventListener("submit", (event) => {
    if (field.form.method === "post") return;
    event.preventDefault();
    if (field.value.trim()) onScan(field.value.trim());
  });

  document.addEventListener("keydown", (event) => {
    const typed = event.key?.length === 1 && event.key !== " " && !event.ctrlKey && !event.metaKey;
    if (!typed || event.target.closest("input, textarea, select")) return;
    event.stopPropagation(); // a barcode may start with "/", the search key
    field.focus({ preventScroll: true });
  }, { capture: true });
}
