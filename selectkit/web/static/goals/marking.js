// The switch for the marked words, which the browser remembers.

import { $ } from "../drawing.js";
import { on } from "../events.js";
import { prefer, preferred } from "../outbox.js";
import { current } from "../router.js";

$("last").insertAdjacentHTML(
  "beforebegin",
  `<label id="marking" class="quiet" hidden><input id="marks" type="checkbox" aria-keyshortcuts="M">
    <span>Mark the words that speak <mark class="for">for</mark> and <mark class="against">against</mark></span> <kbd aria-hidden="true">M</kbd></label>`,
);

function show(isOn) {
  $("marks").checked = isOn;
  document.body.classList.toggle("unmarked", !isOn);
}

function choose(isOn) {
  prefer("marks", isOn);
  show(isOn);
  $("row").focus({ preventScroll: true }); // or the next key would go to the switch
}

show(preferred("marks") ?? true);
on("synced", ({ rows }) => ($("marking").hidden &&= !rows.some((row) => row.words)));
$("marks").onchange = () => choose($("marks").checked);
addEventListener("keydown", ({ key, ctrlKey, metaKey, altKey, repeat }) => {
  if (current === "label" && key.toLowerCase() === "m" && !(ctrlKey || metaKey || altKey || repeat || $("marking").hidden)) choose(!$("marks").checked);
});
