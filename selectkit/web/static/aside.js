// Beside every view: the counts, and under them the panel that the campaign's goal fills (goals/NAME.js).

import { $, element, sentence } from "./drawing.js";
import { on } from "./events.js";

document.querySelector("aside").innerHTML = `
  <p id="count"></p>
  <progress id="bar" aria-label="Rows labelled" value="0"></progress>
  <p id="advice" class="quiet"></p>
  <p id="embedding" class="quiet" hidden></p>
  <div id="panel"></div>`;

export const panel = $("panel");

on("progress", ({ name, labeller, is_team, rows, labeled, yours, advice, alpha, embedding }) => {
  document.title = `${name} · selectkit`;
  $("name").textContent = labeller ? `${name} · ${labeller}` : is_team ? `${name} · lead (settles rows)` : name;
  const own = labeller ? `, ${yours.toLocaleString()} by you` : "";
  $("count").replaceChildren(element("b", {}, labeled.toLocaleString()), ` of ${rows.toLocaleString()} labelled${own}`);
  Object.assign($("bar"), { max: rows, value: labeled });
  const agreement = typeof alpha === "number" ? ` The labellers' agreement (alpha) is ${alpha.toFixed(2)}.` : "";
  $("advice").textContent = sentence(advice) + agreement;
  $("embedding").hidden = !embedding;
  if (embedding) $("embedding").textContent = ofEmbedding(embedding);
});

function ofEmbedding({ done, rows, has_failed }) {
  const count = `${done.toLocaleString()} of ${rows.toLocaleString()} rows are embedded.`;
  return has_failed
    ? `${count} The others could not be; the cause is shown where the page was started.`
    : `${count} The others follow while you label.`;
}
