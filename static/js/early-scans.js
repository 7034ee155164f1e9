// Keeps the scans that are made before the page's modules have arrived, for `readScans` to take over.
// It is no module, so that it has run before there is a field to scan into.
document.addEventListener("keydown", (event) => {
  const field = event.target;
  if (!field.matches("input.scan:not([data-is-read])") || !["Enter", "Tab"].includes(event.key)) return;
  event.preventDefault();
  if (field.value.trim()) (field.earlyScans ??= []).push([field.value.trim(), Date.now()]);
  field.value = "";
});
