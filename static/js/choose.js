// Choosing specimens in the list. The buttons appear once something is chosen.
const form = document.getElementById("choose");
const boxes = [...form.querySelectorAll("[name=specimen]")];
const wholePage = document.getElementById("whole-page");
const { all } = form.elements;
let last = null;

function show() {
  const count = boxes.filter((box) => box.checked).length;
  wholePage.checked = count === boxes.length;
  wholePage.indeterminate = count > 0 && count < boxes.length;
  if (all && !wholePage.checked) all.checked = false;
  document.getElementById("chosen").hidden = !count;
  document.getElementById("chosen-count").textContent = all?.checked ? "All chosen" : `${count} chosen`;
}

form.addEventListener("click", ({ target, shiftKey }) => {
  if (target === wholePage || (target === all && all.checked)) {
    for (const box of boxes) box.checked = target.checked;
  } else if (boxes.includes(target)) {
    const ends = [boxes.indexOf(shiftKey && last ? last : target), boxes.indexOf(target)];
    for (const box of boxes.slice(Math.min(...ends), Math.max(...ends) + 1)) box.checked = target.checked;
    last = target;
  }
  show();
});
window.addEventListener("pageshow", show);
show();
