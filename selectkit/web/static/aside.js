// Beside every view: the counts, and under them the panel that the campaign's goal fills (goals/NAME.js).

import { $, element, sentence } from "./drawing.js";
import { on } from "./events.js";

document.querySelector("aside").innerHTML = `
  <p id="count"></p>
  <progress id="bar" aria-label="Rows labelled" value="0"></progress>
  <p id="advice" class="quiet"></p>
  <div id="panel"></div>`;

export const panel = $("panel");

on("progress", ({ name, labeller, is_team, rows, labeled, yours, advice, alpha }) => {
  document.title = `${name} · selectkit`;
  $("name").textContent = labeller ? `${name} · ${labeller}` : is_team ? `${name} · lead (settles rows)` : name;
  const own = labeller ? `, ${yours.toLocaleString()} by you` : "";
  $("count").replaceChildren(element("b", {}, labeled.toLocaleString()), ` of ${rows.toLocaleString()} labelled${own}`);
  Object.assign($("bar"), { max: rows, value: labeled });
  const agreement = typeof alpha === "number" ? ` The labellers' agreement (alpha) is ${alpha.toFixed(2)}.` : "";
  $("advice").textContent = sentence(advice) + agreement;
});
