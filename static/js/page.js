// What every page does: menus, the search box, no double posts, and a word when the server is away.
import { isStray } from "./scanner.js";

const closeMenus = (except) => {
  for (const menu of document.querySelectorAll("details.menu[open]")) {
    if (menu !== except) menu.open = false;
  }
};
document.addEventListener("click", (event) => closeMenus(event.target.closest("details.menu")));

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") closeMenus();
  const search = document.getElementById("search");
  if (!search || !isStray(event) || event.defaultPrevented) return;
  if (event.key === "/") event.preventDefault();
  search.value = "";
  search.focus();
});

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (event.defaultPrevented || form.method !== "post") return;
  if (form.ariaBusy === "true") event.preventDefault();
  form.ariaBusy = "true";
});
window.addEventListener("pageshow", () => {
  for (const form of document.forms) form.ariaBusy = null;
});

// It only asks for the page again, so what the form requires for saving can wait.
const submitEarly = ({ form }) => {
  form.noValidate = true;
  form.requestSubmit();
  form.noValidate = false;
};
document.addEventListener("change", ({ target }) => {
  if (target.matches("[data-submit]")) submitEarly(target);
});
// A file may be chosen before this script has arrived. One that the Back button restored was sent already.
if (performance.getEntriesByType("navigation")[0]?.type === "navigate") {
  const chosen = [...document.querySelectorAll('[type="file"][data-submit]')].find((input) => input.files.length);
  if (chosen) submitEarly(chosen);
}

const trouble = document.getElementById("trouble");
document.addEventListener("htmx:afterRequest", ({ detail }) => {
  const aborted = detail.successful === undefined && detail.xhr.status === 0 && navigator.onLine;
  trouble.hidden = detail.successful || aborted;
  trouble.textContent = "labpool did not answer, so this page may be out of date. Reload it.";
});
document.addEventListener("htmx:sendError", () => { trouble.hidden = false; });

// A field with an error may be folded away.
for (const fold of document.querySelectorAll("details:has(.errorlist)")) fold.open = true;
document.querySelector('[aria-invalid="true"]')?.focus();

// The first Tab and Enter go straight to the page's next step, however far down it is.
const nextStep = document.querySelector('[aria-current="step"] .button.primary');
if (nextStep) {
  const skip = Object.assign(document.getElementById("skip"), { textContent: "Skip to the next step" });
  skip.addEventListener("click", (event) => {
    event.preventDefault();
    nextStep.focus();
  });
}
