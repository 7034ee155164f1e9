// Choosing a specimen in the grid lights its pools and names it.
const grid = document.querySelector(".grid");

grid?.addEventListener("click", (event) => {
  const cell = event.target.closest("td[title]");
  if (!cell) return;
  for (const chosen of grid.querySelectorAll(".chosen")) chosen.classList.remove("chosen");
  const pools = [cell.parentElement.cells[0], grid.tHead?.rows[0].cells[cell.cellIndex]].filter(Boolean);
  for (const element of [cell, ...pools]) element.classList.add("chosen");

  const barcodes = cell.title.split("\n");
  const links = cell.dataset.ids.split(" ").flatMap((id, place) => {
    const link = Object.assign(document.createElement("a"), { href: `/specimens/${id}/`, className: "code" });
    link.textContent = barcodes[place];
    return [link, " "];
  });
  const labels = pools.map((pool) => pool.textContent.trim().split(" ")[0]);
  document.getElementById("grid-choice").replaceChildren(...links, `in ${labels.join(" and ")}`);
});
