// The view Download: the labels, the predictions and the model as files.

import { call, progress, reporting } from "../connection.js";
import { $, save } from "../drawing.js";
import { on } from "../events.js";
import { addView } from "../router.js";

addView({
  name: "download",
  title: "Download",
  isOffered: ({ is_blind, is_lead }) => is_lead || !is_blind,
  markup: `
    <p id="revealing" class="warning" hidden>These files can show what a model says of each row. Whoever still labels should not read them.</p>
    <ul>
      <li id="as-ris" hidden><a href="download/screened.ris">Records</a><p>The records with their decisions, as RIS for a reference manager.</p></li>
      <li><a href="download/labels.csv">Labels</a><p>The rows that were labelled, as CSV.</p></li>
      <li><a href="download/predicted.csv">Predictions</a><p>Every row, with its given or predicted label and a confidence.</p></li>
      <li><a href="download/model">Model</a><p>What was learnt, as one file with which selectkit can label new rows.</p></li>
    </ul>`,
});

async function download({ target }) {
  await save(await call(target.href), `${progress.name}.${target.href.split("/").pop()}`);
}

on("progress", ({ is_blind, decisions, has_records }) => {
  $("revealing").hidden = !is_blind || Boolean(decisions);
  $("as-ris").hidden = !has_records;
});
for (const link of $("download").querySelectorAll("a")) link.onclick = reporting(download);
