// A scanner ends with Enter, which here must move on to the lots and not save the form.
for (const field of document.querySelectorAll(".supplies [name=instrument]")) {
  field.addEventListener("focus", () => field.select());
  field.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    field.form.elements.new_lots.focus();
  });
}
