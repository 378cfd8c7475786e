// The lead's view Figures: all that was measured, also by group, and the report.

import { call, progress, reporting } from "../connection.js";
import { $, element, save, sentence } from "../drawing.js";
import { on } from "../events.js";
import { drawScales } from "../goals/scales.js";
import { addView, current, keep } from "../router.js";

let question = {}, asked = 0, seen = null;

addView({
  name: "figures",
  title: "Figures",
  isOffered: ({ is_lead }) => is_lead,
  enter(state) {
    question = state;
    $("margin").value = state.margin ?? "";
    if (progress) load();
  },
  markup: `
    <form id="question">
      <label id="grouping" hidden>Group by <select id="by"></select></label>
      <label><span id="margin-name"></span> <input id="margin" type="number" min="0" step="any"></label>
      <button id="report" type="button">Download the report</button>
    </form>
    <p id="unanswered" class="warning" role="alert" hidden></p>
    <div id="measured"><p class="quiet">Working out the figures…</p></div>`,
});

function drawTable({ title, head, names, rows, note }) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell, at) => element(tag, { class: at < names ? "name" : null }, element("bdi", {}, cell))));
  const table = element("table", {}, element("thead", {}, line("th", head)), element("tbody", {}, ...rows.map((row) => line("td", row))));
  return [element("h2", {}, title), element("div", { class: "scroll", role: "region", "aria-label": title, tabindex: 0 }, table), element("p", { class: "quiet" }, note)];
}

function draw({ scales, basis, advice, notes, tables, columns }) {
  const names = ["", ...columns];
  if (String(names) !== String([...$("by").options].map(({ value }) => value))) {
    $("by").replaceChildren(...names.map((name) => element("option", { value: name }, name || "nothing")));
  }
  $("by").value = question.by ?? "";
  $("grouping").hidden = !columns.length;
  $("measured").replaceChildren(
    element("p", {}, basis),
    element("p", { id: "needed" }, sentence(advice)),
    ...notes.map((note) => element("p", { class: "warning" }, sentence(note))),
    ...drawScales(scales),
    ...tables.flatMap(drawTable),
  );
}

async function load() {
  const own = ++asked;
  seen = JSON.stringify(progress.panel);
  $("margin-name").textContent = progress.task === "regression" ? "Wanted margin, ±" : "Wanted ± points";
  $("margin").placeholder = progress.task === "regression" ? "" : "5";
  const ask = async (body) => (await call("api/figures", body)).json();
  let fault = "";
  // A question that has no answer leaves the plain figures, and the means to ask another.
  const found = await ask(question).catch(({ message }) => ((fault = message), ask({}).catch(() => null)));
  if (own !== asked) return;
  Object.assign($("unanswered"), { textContent: fault, hidden: !fault });
  if (found) draw(found);
}

function change(event) {
  event.preventDefault();
  keep((question = { by: $("by").value, margin: $("margin").value }));
  load();
}

on("progress", ({ is_lead, panel }) => is_lead && current === "figures" && seen !== JSON.stringify(panel) && load());
$("question").onchange = $("question").onsubmit = change;
$("report").onclick = reporting(async () => save(await call("api/report", question), `${progress.name}.status.html`));
