// The aside of a campaign that trains a classifier: the advice, the audit, the learning curve and the classes.

import { panel } from "../aside.js";
import { $, element, percent, sentence } from "../drawing.js";
import { on } from "../events.js";
import { addAudit } from "./audit.js";

panel.innerHTML = `
  <p id="in-use" class="quiet" hidden></p>
  <div id="auditing"></div>
  <h2>Learning curve</h2>
  <div id="curve"></div>
  <h2 id="classes-title">Labels per class</h2>
  <ol id="classes" aria-labelledby="classes-title" tabindex="0"></ol>`;
addAudit($("auditing"));

function draw({ classes, panel: figures }) {
  const { view, trend } = figures ?? {};
  Object.assign($("in-use"), { textContent: sentence(view), hidden: !view });
  $("curve").replaceChildren(...curve((trend ?? []).filter((point) => point.cv_score !== null)));

  const most = Math.max(1, ...classes.map(([, count]) => count));
  $("classes-title").hidden = $("classes").hidden = !classes.length;
  const lines = [...classes].sort((a, b) => b[1] - a[1]).map(([name, count]) => {
    const line = element("li", {}, element("bdi", {}, name), element("span", {}, count));
    line.style.setProperty("--share", percent(count / most));
    return line;
  });
  $("classes").replaceChildren(...lines);
}

function curve(points) {
  if (points.length < 2) return [element("p", { class: "quiet" }, "It appears after a few labels.")];
  const last = points.at(-1);
  const place = (point) => `${38 + (228 * point.labeled) / last.labeled},${88 - 80 * Math.max(0, point.cv_score)}`;
  const levels = [0, 0.5, 1].flatMap((level) => [
    element("line", { x1: 38, x2: 266, y1: 88 - 80 * level, y2: 88 - 80 * level }),
    element("text", { x: 33, y: 92 - 80 * level, "text-anchor": "end" }, percent(level)),
  ]);
  const described = `The cross-validated score is ${percent(last.cv_score)} at ${last.labeled} labels`;
  return [
    element(
      "svg",
      { viewBox: "0 0 270 106", role: "img", "aria-label": described },
      ...levels,
      element("polyline", { points: points.map(place).join(" ") }),
      element("text", { x: 266, y: 103, "text-anchor": "end" }, `${last.labeled} labels`),
    ),
    element("p", { class: "quiet" }, "The trained model, cross-validated on the labelled rows: a trend, and no accuracy."),
  ];
}

on("progress", draw);
