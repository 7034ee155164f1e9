// Warnings about a scan. Eyes are on the tubes, so each is heard, and stays until it is dismissed.
import { play } from "./sound.js";

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Shows them in `place`, and gives the focus back to `field` afterwards. Escape dismisses all. */
export function warningsIn(place, field) {
  document.addEventListener("keydown", ({ key }) => {
    if (key !== "Escape" || !place.hasChildNodes()) return;
    place.replaceChildren();
    field.focus();
  });

  return (level, lead, message, actions = {}) => {
    const notice = element("div", { className: `notice ${level}` }, element("strong", {}, lead), element("p", {}, message));
    const buttons = Object.entries({ ...actions, "Dismiss (Esc)"() {} }).map(([name, act]) => {
      const onclick = () => { notice.remove(); act(); field.focus(); };
      return element("button", { type: "button", className: "button", onclick }, name);
    });
    notice.append(element("div", { className: "actions" }, ...buttons));
    place.prepend(notice);
    notice.scrollIntoView({ block: "nearest" });
    play(notice.matches(".error") ? "warning" : "note");
    return notice;
  };
}
