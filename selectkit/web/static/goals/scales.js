// Estimates as bars: the interval is a band, and the value a mark on it. The scales are those of report/estimates.py.

import { element } from "../drawing.js";

function drawLine({ name, value, low, high, words }, isShare) {
  const line = element("li", {}, name && element("bdi", {}, name), element("span", { class: value === null ? "quiet" : "" }, words));
  if (value === null || !isShare) return line;
  const band = element("div", { class: "band", "aria-hidden": true });
  for (const [key, share] of Object.entries({ low, value, high })) band.style.setProperty(`--${key}`, `${100 * share}%`);
  line.append(band);
  return line;
}

// Of too many lines, the largest stay.
export function drawScales(scales, most = Infinity) {
  return scales.flatMap(({ title, is_share, lines }) => {
    const shown = lines.length > most ? lines.toSorted((a, b) => b.value - a.value).slice(0, most) : lines;
    const rest = shown === lines ? [] : [element("p", { class: "quiet" }, `${lines.length - most} more are under Figures.`)];
    return [element("h2", {}, title), element("ul", { class: "scale" }, ...shown.map((line) => drawLine(line, is_share))), ...rest];
  });
}
