// Draws the guide. Barcodes and messages only ever go in as text; the HTML is the server's own templates.

const byId = (id) => document.getElementById(id);
let fill = {};
let inTubes = false;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export const link = (text, href) => Object.assign(element("a", "", text), { href });

function light(positions) {
  for (const well of byId("picture").querySelectorAll(".well:not(.unused, .voided)")) {
    const { position } = well.dataset;
    const [made, total] = fill[position] ?? [];
    const lit = positions.includes(position);
    const full = total > 0 && made === total;
    well.classList.toggle("lit", lit);
    well.classList.toggle("full", full);
    well.querySelector(".mark").textContent = lit ? position : full ? "✓" : total > 1 ? `${made}/${total}` : "";
  }
  const axes = positions.flatMap((position) => [position[0], position.slice(1)]);
  for (const axis of byId("picture").querySelectorAll(".axis")) {
    axis.classList.toggle("lit", axes.includes(axis.textContent));
  }
}

export function showState(state) {
  const lit = [...byId("picture").querySelectorAll(".well.lit")].map((well) => well.dataset.position);
  for (const part of ["heading", "picture", "progress", "recent"]) {
    if (part in state) byId(part).innerHTML = state[part];
  }
  ({ fill, inTubes } = state);
  light(lit);
  byId("finish").action = `${state.address}finish/`;
  document.title = `Guide for ${state.plate} · labpool`;
  if (location.pathname !== state.address) history.replaceState(null, "", state.address);
}

function say(tone, headline, body, positions = []) {
  byId("answer").dataset.tone = tone;
  byId("answer").replaceChildren(element("h2", "", headline), ...body);
  light(positions);
  byId("picture").scrollTop = 0; // where a long list of tubes has its lit ones
}

/** `tone` is "plain", "ask" or "stop". It puts out the lit wells. */
export function showMessage(tone, headline, ...text) {
  say(tone, headline, [element("p", "", ...text)]);
}

export function showTube({ barcode, wells, notes }, toCheck) {
  const targets = wells.map(({ position, volume, label }) =>
    element("span", "", element("strong", "", inTubes ? label : position), " ", element("b", "", volume), " ", inTubes ? `tube ${position}` : label, " "));
  const lines = [...notes, ...(toCheck ? ["An earlier scan still needs checking."] : [])];
  const body = [element("p", "targets", ...targets), ...lines.map((line) => element("p", "note", line))];
  say("go", barcode, body, wells.map((well) => well.position));
}

function warningRow({ headline, message, barcode, plate }) {
  const row = element("li", "", element("div", "", element("strong", "", headline), element("p", "", message)));
  if (barcode) {
    const undo = element("button", "button", "Undo", element("span", "unseen", ` ${barcode}`));
    Object.assign(undo.dataset, { undo: barcode, plate });
    row.append(undo);
  }
  return row;
}

export function showWarnings(warnings) {
  byId("warnings").hidden = !warnings.length;
  byId("warnings").querySelector("ul").replaceChildren(...warnings.map(warningRow).reverse());
  if (warnings.length) byId("warnings").parentElement.scrollTop = 0;
}
