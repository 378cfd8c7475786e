// The aside of a campaign that screens: whether one can stop, the curve of found against read, and the rule.

import { panel } from "../aside.js";
import { call, progress, reporting, sync } from "../connection.js";
import { $, element, save } from "../drawing.js";
import { on } from "../events.js";
import { go } from "../router.js";
import { SKIPPED } from "../views/labels.js";
import "./marking.js";
import "./resting.js";

const SOON = 1200; // milliseconds until figures that are being worked out are asked for
let drawn = null, timer = null;

document.body.classList.add("screening");
panel.innerHTML = `
  <div id="verdict" hidden><b aria-live="polite"></b><p></p></div>
  <div id="found" hidden><h2>Found against read</h2><div id="curve"></div><p id="so-far"></p></div>
  <button id="to-skipped" hidden>Decide the skipped rows</button>
  <p id="limit" class="quiet"></p>
  <details id="rule" hidden><summary>The rule</summary><p></p></details>
  <button id="report" hidden>Download the report</button>`;
$("keys").querySelector("dl").insertAdjacentHTML(
  "afterbegin",
  `<dt><kbd>I</kbd> or <kbd>1</kbd></dt><dd>Include the row.</dd>
   <dt><kbd>E</kbd> or <kbd>2</kbd></dt><dd>Exclude it.</dd>
   <dt><kbd>M</kbd></dt><dd>Turn the marks on the words on or off.</dd>
   <dt><kbd>→</kbd></dt><dd>Skip the row. It counts as missed until you decide it under Correct.</dd>`,
);
for (const line of $("keys").querySelectorAll(".for-classes")) line.remove();

function curve(points, rows) {
  const [read, found] = points.at(-1), wide = Math.min(rows, Math.max(10, Math.ceil(1.25 * read))), high = Math.max(found, 1);
  const x = (count) => 38 + (228 * count) / wide, y = (count) => 98 - (90 * count) / high;
  const steps = points.flatMap(([at, count], place) => [`${x(at)},${y(points[place - 1]?.[1] ?? 0)}`, `${x(at)},${y(count)}`]);
  const label = (across, down, words, anchor = "end") => element("text", { x: across, y: down, "text-anchor": anchor }, words);
  return element(
    "svg",
    { viewBox: "0 0 270 116", role: "img", "aria-label": `${found} found in ${read} rows that were read` },
    ...[0, high].flatMap((level) => [element("line", { x1: 38, x2: 266, y1: y(level), y2: y(level) }), label(33, y(level) + 4, level.toLocaleString())]),
    element("polyline", { points: steps.join(" ") }),
    label(x(read), 113, `${read.toLocaleString()} read`, read > 0.85 * wide ? "end" : "middle"),
  );
}

function draw({ panel: figures, is_lead, is_status_due, has_skipped }) {
  $("to-skipped").hidden = !has_skipped;
  clearTimeout(timer);
  if (is_status_due) timer = setTimeout(sync, SOON);
  if (!figures || drawn === (drawn = JSON.stringify(figures))) return;
  const { can_stop, verdict, so_far, curve: points, rows, rule, assumes, limit } = figures;
  const [head, reason] = $("verdict").children, [, first, rest] = verdict.match(/^([^:]*:?)\s*([^]*)/);
  Object.assign($("verdict"), { hidden: false, className: can_stop ? "can-stop" : "" });
  if (head.textContent !== first) head.textContent = first; // a screen reader says each change
  reason.textContent = rest;
  $("so-far").textContent = so_far ?? "";
  $("found").hidden = !points?.at(-1)[0];
  if (points) $("curve").replaceChildren(curve(points, rows));
  $("limit").textContent = `${assumes} ${limit}`;
  $("rule").lastChild.textContent = rule;
  [$("rule").hidden, $("report").hidden] = [false, !is_lead];
}

on("progress", draw);
$("to-skipped").onclick = () => go("labels", { only: SKIPPED });
$("report").onclick = reporting(async () => save(await call("api/report", {}), `${progress.name}.status.html`));
