// The aside of a campaign that measures. Only the lead gets the figures, since they could sway a labeller's answers.

import { panel } from "../aside.js";
import { element } from "../drawing.js";
import { on } from "../events.js";
import { current } from "../router.js";
import "../views/figures.js";
import "./resting.js";
import { drawScales } from "./scales.js";

const MOST_LINES = 6, STEP = 10;
const BLIND = "Answer each row by itself, and skip only those that cannot be answered. Nothing is suggested, so that the measure stays fair.";
let drawn = null, labels = -Infinity;

on("progress", ({ panel: figures }) => {
  // An accuracy that moved with each answer would give away the guess, and invite an undo.
  const isEarly = current === "label" && figures && figures.labels !== labels && Math.abs(figures.labels - labels) < STEP;
  if (isEarly || drawn === (drawn = JSON.stringify(figures))) return;
  labels = figures?.labels ?? -Infinity;
  const words = `${figures?.basis} They move every ${STEP} labels.`;
  const scales = labels > 0 ? [...drawScales(figures.scales, MOST_LINES), element("p", { class: "quiet basis" }, words)] : [];
  panel.replaceChildren(...scales, element("p", { class: "quiet basis" }, BLIND));
});
