// The grid: a screenful of pictures that the model takes for one class.

import { $, element, picture } from "./drawing.js";

let name = null, rows = [], out = new Set();
let turn = 0; // counts the grids, so that what comes late for an earlier one is passed over
let isSeen = false;

export const wish = () => ({ class: name, has: rows.map((row) => row.id), turn });

export function receive(grid, wished) {
  if (wished.turn !== turn) return;
  if (grid.rows.length !== rows.length || !rows.length) show({ name: grid.class, rows: grid.rows, out });
  drawClasses(grid.classes);
  if (rows.length) return;
  $("grid-note").textContent = !grid.has_model
    ? "There is no model yet, so nothing is suggested. Label a few rows of each class under Label first."
    : grid.classes.length
      ? `No more rows are suggested for ${name}. Choose another class.`
      : "No rows are left to suggest. Any that were clicked out wait under Label.";
}

export function show(grid) {
  const own = ++turn;
  ({ name, rows } = grid);
  out = new Set([...grid.out].filter((id) => rows.some((row) => row.id === id)));
  isSeen = false;
  $("tiles").replaceChildren(...rows.map(tile));
  $("tiles").setAttribute("aria-label", `Suggested as ${name}`);
  $("grid-note").textContent = rows.length ? `Click out every picture that is not ${name}. Those come up singly under Label.` : "Fetching rows…";
  drawConfirm();
  if (rows.length && !$("grid").hidden && document.activeElement !== $("grid-class")) $("tiles").querySelector("input").focus();
  // A second Enter must not confirm pictures that nobody has seen.
  Promise.all([...$("tiles").querySelectorAll("img")].map((image) => image.decode())).then(
    () => own === turn && drawConfirm((isSeen = true)),
    () => own === turn && start(name),
  );
}

export const start = (name) => show({ name, rows: [], out: [] });

// The grid as it was answered, which then makes way for the next.
export function take() {
  if ($("confirm").disabled) return null;
  const taken = { name, rows, out: [...out] };
  start(name);
  return taken;
}

export function move({ key, target }) {
  const boxes = [...$("tiles").querySelectorAll("input")];
  const across = getComputedStyle($("tiles")).gridTemplateColumns.split(" ").length;
  const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -across, ArrowDown: across }[key];
  return step && (() => boxes[boxes.includes(target) ? boxes.indexOf(target) + step : 0]?.focus());
}

function tile(row) {
  const box = element("input", { type: "checkbox" });
  box.checked = !out.has(row.id);
  box.onchange = () => drawConfirm(box.checked ? out.delete(row.id) : out.add(row.id));
  return element("label", {}, box, picture(row));
}

function drawConfirm() {
  const kept = rows.length - out.size;
  $("confirm").disabled = !rows.length || !isSeen;
  $("confirm").firstElementChild.textContent = !rows.length ? "Confirm" : `Confirm ${kept || "none"} as ${name}`;
}

function drawClasses(classes) {
  const counts = new Map(name === null ? classes : [[name, 0], ...classes]);
  const options = [...counts].sort(([a], [b]) => a.localeCompare(b)).map(([value, count]) => element("option", { value }, `${value} (${count.toLocaleString()})`));
  const texts = (list) => [...list].map((option) => option.text).join("\n");
  if (texts(options) !== texts($("grid-class").options)) $("grid-class").replaceChildren(...options); // or an open list would close
  $("grid-class").value = name;
  $("grid-class").disabled = !options.length;
}
