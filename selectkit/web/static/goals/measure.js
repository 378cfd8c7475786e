// The aside of a campaign that measures. Only the lead gets the figures, since they could sway a labeller's answers.

import { panel } from "../aside.js";
import { element } from "../drawing.js";
import { on } from "../events.js";
import "../views/figures.js";
import "./resting.js";
import { drawScales } from "./scales.js";

const MOST_LINES = 6;
const BLIND = "Answer each row by itself, and skip only those that cannot be answered. Nothing is suggested, so that the measure stays fair.";
let drawn = null;

on("progress", ({ panel: figures }) => {
  if (drawn === (drawn = JSON.stringify(figures))) return;
  const words = figures ? `In brackets are 95% intervals. ${figures.basis}` : BLIND;
  panel.replaceChildren(...drawScales(figures?.scales ?? [], MOST_LINES), element("p", { class: "quiet basis" }, words));
});
