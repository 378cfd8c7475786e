// The view Correct: the labels that were given last.

import { progress } from "../connection.js";
import { $, element } from "../drawing.js";
import { on } from "../events.js";
import { addList, LIST, numbered } from "../list.js";
import { addView, current } from "../router.js";

export const SKIPPED = " skipped"; // no class has a name that starts with a space

addView({
  name: "labels",
  title: "Correct",
  described: "Correct earlier labels",
  enter({ only = "", ...place }) {
    drawClasses(present(only));
    list.show({ ...place, only: $("only").value });
  },
  markup: `<select id="only" aria-label="Show one class"></select>${LIST}`,
});

const list = addList("labels", { counting: (count) => `${numbered(count, "answer", "answers")}${count > 1 ? ", the latest first" : ""}.` });
const present = (name) => (Object.hasOwn(progress?.former ?? {}, name) ? (progress.former[name] ?? "") : name);

function drawClasses(only) {
  const names = [...new Set(["", ...(progress?.classes ?? []).map(([name]) => name), ...(progress?.decisions ? [SKIPPED] : []), only])];
  const drawn = [...$("only").options].map((option) => option.value);
  // Drawing it anew would close a menu that is open.
  if (JSON.stringify(names) !== JSON.stringify(drawn)) $("only").replaceChildren(...names.map((name) => element("option", { value: name }, name || "Every class")));
  $("only").value = only;
  $("only").hidden = names.length === 1;
}

function filter() {
  list.ask({ only: $("only").value });
  list.show({ only: $("only").value });
}

on("progress", () => {
  const before = $("only").value;
  drawClasses(present(before));
  if (current === "labels" && $("only").value !== before) filter();
});
$("only").onchange = filter;
