// The view Classes: the lead changes the classes and the guidelines, and the others read them.

import { progress, reporting } from "../connection.js";
import { $, breakable, element } from "../drawing.js";
import { on } from "../events.js";
import { addView } from "../router.js";
import { watch } from "../seen.js";
import { change, rows } from "./scheme/changes.js";
import * as dialogs from "./scheme/dialogs.js";
import * as guidelines from "./scheme/guidelines.js";

const sight = watch();
let drawn = "";

addView({
  name: "scheme",
  title: "Classes",
  described: "Classes and guidelines",
  markup: `
    <h2>Guidelines</h2>
    ${guidelines.markup}
    <div id="scheme-classes">
      <h2>Classes</h2>
      <form id="scheme-add" class="actions for-lead" hidden>
        <input id="scheme-new" aria-label="Name of a new class" placeholder="Name of a new class" maxlength="200" autocomplete="off" dir="auto" required>
        <button>Add</button>
      </form>
      <p id="scheme-said" class="quiet" role="status"></p>
      <ul id="scheme-gone" class="for-lead" aria-label="Merged and removed classes" hidden></ul>
      <ol id="scheme-list" aria-label="The classes in their order"></ol>
    </div>
    ${dialogs.markup}`,
});
guidelines.start();

const say = (words) => ($("scheme-said").textContent = words ?? $("scheme-said").textContent);

function button(text, label, action, isOff = false) {
  const act = async () => {
    sight.changed(); // the list may shift under the pointer even before the server answers
    say(await action());
  };
  return element("button", { "aria-label": label, disabled: isOff ? "" : null, onclick: sight.guard(reporting(act)) }, text);
}

function line([name, count, key, description], at, all) {
  const move = (place) => async () => {
    await change("move", { name, place });
    return `Moved “${name}” to place ${place + 1}. The keys follow the new order.`;
  };
  const actions = [
    button("↑", `Move ${name} up`, move(at - 1), at === 0),
    button("↓", `Move ${name} down`, move(at + 1), at === all.length - 1),
    button("Edit", `Edit ${name}`, () => dialogs.edit(name, description, at)),
    button("Merge", `Merge ${name}`, () => dialogs.merge(name), all.length < 2),
    button("Remove", `Remove ${name}`, () => dialogs.remove(name)),
  ];
  if (progress.decisions) actions.splice(0, Infinity, actions[2]); // a screening keeps its two classes and their keys
  const title = element("p", {}, key && !progress.decisions && all.length <= 9 ? element("kbd", {}, key) : null, element("bdi", {}, ...breakable(name)), element("small", {}, rows(count)));
  return element("li", {}, element("div", {}, title, description ? element("p", { class: "said quiet" }, description) : null), progress.is_lead && element("div", { class: "tools" }, ...actions));
}

function goneLine([number, name, into]) {
  const restore = async () => {
    await change("restore", { number });
    return `“${name}” is back, with the answers that it had.`;
  };
  const now = (Object.hasOwn(progress.former, into) && progress.former[into]) || into;
  const words = into ? `“${name}” was merged into “${now}”.` : `“${name}” was removed.`;
  return element("li", {}, element("span", { class: "quiet" }, words), button("Undo", `Bring ${name} back`, restore));
}

function draw({ classes, gone, is_lead, task }) {
  const state = JSON.stringify([classes, gone]), focused = $("scheme").contains(document.activeElement) && document.activeElement.ariaLabel;
  if (state === drawn) return;
  drawn = state;
  $("scheme-classes").hidden = task === "regression";
  $("to-scheme").textContent = $("scheme-classes").hidden ? "Guidelines" : "Classes";
  for (const part of $("scheme").querySelectorAll(".for-lead")) part.hidden = !is_lead;
  $("scheme-list").replaceChildren(...(classes.length ? classes.map(line) : [element("li", { class: "quiet" }, "There are no classes yet.")]));
  $("scheme-gone").replaceChildren(...gone.map(goneLine));
  [...$("scheme-classes").querySelectorAll("li button")].find((one) => one.ariaLabel === focused)?.focus({ preventScroll: true });
  sight.changed();
}

on("progress", draw);
$("scheme-add").onsubmit = reporting(async () => {
  const name = $("scheme-new").value;
  $("scheme-new").value = ""; // at once, so that a second Enter sends nothing and the next name can be typed
  try {
    say(`Added “${(await change("add", { name })).result}”.`);
  } catch (error) {
    $("scheme-new").value ||= name;
    throw error;
  }
});
