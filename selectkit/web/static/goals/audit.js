// The audit in the aside: its figure with what that leaves out, or its progress.

import { call, progress, reporting, sync } from "../connection.js";
import { $, element, sentence } from "../drawing.js";
import { on } from "../events.js";
import { clear } from "../queue.js";
import { go } from "../router.js";
import { watch } from "../seen.js";
import task from "../tasks/own.js";

const sight = watch();
let isAsking = false, isOutdated = false;

const MARKUP = `
  <h2>Audited <span id="metric">accuracy</span></h2>
  <p id="audited"></p>
  <div id="audited-too"></div>
  <p id="caution" class="warning" hidden></p>
  <progress id="audit-bar" aria-label="Audit rows answered" hidden></progress>
  <button id="audit">Audit 20 random rows</button>
  <button id="cancel-audit" hidden>Cancel the audit</button>`;

function draw() {
  const { audit, guess_audit, mended_audit, auditing, is_audit_due } = progress, shown = task.audited;
  const worded = (one) => `${shown(one.accuracy ?? one.mean_absolute_error)} (${shown(one.low)} to ${shown(one.high)}, from ${one.rows} rows)`;
  const figure = audit && `The trained model: ${worded(audit)}`;
  const others = Object.entries({ "The guess": guess_audit, "The mended labels": mended_audit }).filter(([, one]) => one && !auditing);
  $("audited-too").replaceChildren(...others.map(([whose, one]) => element("p", {}, `${whose}: ${worded(one)}`)));
  // Whoever watched the figure could stop when it is good.
  const words = auditing ? `${auditing.answered} of ${auditing.drawn} rows answered. The figure comes at the end.` : figure;
  $("metric").textContent = task.metric;
  $("audited").className = words ? "" : "quiet";
  $("audited").textContent = words ?? (is_audit_due ? "Working out the figure…" : "Not measured yet.");
  const caution = (!auditing && audit?.warning) || "";
  Object.assign($("caution"), { textContent: sentence(caution), hidden: !caution });
  if (auditing) Object.assign($("audit-bar"), { max: auditing.drawn, value: auditing.answered });
  if ($("audit").hidden !== Boolean(auditing)) sight.changed();
  $("audit").hidden = Boolean(auditing);
  $("audit-bar").hidden = $("cancel-audit").hidden = !auditing;
}

async function ask(path) {
  if (isAsking || !sight.allows()) return;
  isAsking = true;
  await call(path, {}).finally(() => (isAsking = false));
  isOutdated = true; // a reply that is on its way has the rows from before
  clear();
  go("label");
  sync();
}

export function addAudit(place) {
  place.innerHTML = MARKUP;
  on("progress", draw);
  on("asking", () => (isOutdated = false));
  on("synced", () => isOutdated && clear());
  $("audit").onclick = reporting(() => ask("api/audit"));
  $("cancel-audit").onclick = reporting(() => ask("api/audit/cancel"));
}
