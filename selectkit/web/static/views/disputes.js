// The lead's view Disputes: how the labellers are doing, and the rows on which they differ.
//
// A row stays in its place once it is settled, so that no other slides under the pointer.

import { act, canUndo, undo } from "../answers.js";
import { call, notify, progress } from "../connection.js";
import { $, element, percent, rounded, worded } from "../drawing.js";
import { content } from "../row.js";
import { on } from "../events.js";
import * as outbox from "../outbox.js";
import { drop, open, queue } from "../queue.js";
import { addView, current, go } from "../router.js";
import { passOver, watch } from "../seen.js";
import task from "../tasks/own.js";

const LETTERS = "abcdefghijklmnopqrstuvwxyz"; // a digit is a class's own key, or a rating
const TYPING = 500; // milliseconds

const items = new Map(); // by id: { row, label, state, options, moved, place }. It is disputed while it has a state.
const sight = watch();
let active = null, away = null; // the item that takes the keys, and the one that is open under Label
let typedAt = -Infinity, revision = null, unlisted = 0, isStale = false, wantsMore = false, isAsking = false;

addView({
  name: "disputes",
  title: "Disputes",
  isOffered: (progress) => progress.is_lead && progress.is_team,
  enter,
  onKey,
  markup: `
    <table id="people" aria-label="Labellers">
      <thead><tr><th scope="col">Labeller</th><th scope="col">Labels</th><th scope="col">Labels an hour</th><th scope="col">Agreement</th></tr></thead>
      <tbody></tbody>
    </table>
    <p id="alpha" class="quiet"></p>
    <div id="disputes-bar">
      <p><b id="disputes-count">Looking…</b></p>
      <p id="disputes-last" class="quiet" aria-live="polite"></p>
      <button id="disputes-undo" aria-keyshortcuts="ArrowLeft Control+Z">Undo <kbd class="keys" aria-hidden="true">←</kbd></button>
    </div>
    <p class="quiet keys">A letter and <kbd>Enter</kbd> settle the framed row. <kbd>→</kbd> leaves it for later, and <kbd>Shift</kbd> <kbd>→</kbd> goes back.</p>
    <ul aria-label="Disputed rows"></ul>
    <button id="disputes-more" hidden>Show more</button>`,
});

const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);
const shortened = (label) => (typeof label !== "number" ? label : Math.abs(label) < 1000 ? rounded(label) : Math.round(label));
const voted = (item) => JSON.stringify(item.options.filter(({ names }) => names.length));
const unsettled = () => [...items.values()].filter((item) => item.state);

function enter() {
  $("disputes-undo").disabled = !canUndo();
  if (away) drop(away.row.id);
  away = null;
  if (active) activate(active);
  refresh(!items.size);
}

// One request at a time. A reply that an answer of the lead's has overtaken is not shown.
async function refresh(more = false) {
  wantsMore ||= more;
  isStale = true;
  if (isAsking || !progress || outbox.unsent().length) return;
  const body = { has: [...items.keys()], more: wantsMore };
  [isAsking, isStale] = [true, false];
  try {
    const found = await (await call("api/disputes", body)).json();
    if (!isStale) receive(found, body);
  } catch (error) {
    if (error.name === "Error") notify(error.message); // that the server is away is said already
    [revision, isStale] = [null, false]; // the next sync asks again
  }
  isAsking = false;
  if (isStale) refresh();
}

function receive({ count, rows, standing, alpha, labellers }, { more }) {
  if (more) wantsMore = false;
  rows.forEach(listed);
  const moved = [...items.values()].filter((item) => update(item, standing[item.row.id]));
  if (moved.length) $("disputes-last").textContent = `The votes now give another label to ${moved.length > 1 ? "rows" : "row"} ${moved.map(({ row }) => row.id).join(", ")}`;
  unlisted = count - unsettled().length;
  drawPeople(labellers, alpha);
  drawCount();
  if (rows.length && !unsettled().some((item) => !rows.includes(item.row))) {
    const unasked = active !== null;
    activate(items.get(rows[0].id), unasked);
    sight.changed({ unasked });
  }
  if (unlisted && !unsettled().length) [wantsMore, isStale] = [true, true];
}

// Returns whether the label of a row that is still disputed has moved.
function update(item, { label: exact, state, votes }) {
  const label = state ? shortened(exact) : exact;
  const before = { options: item.options, voted: voted(item) };
  const hasMoved = Boolean(state && item.state) && !same(label, item.label);
  if (hasMoved) item.moved = item.label;
  Object.assign(item, { label, state });
  if (votes) {
    // A label keeps its letter when more votes come. A mean of numbers, or a mixture of sets, is one that nobody gave.
    const given = votes.map(([, vote]) => vote), offered = item.options.map((option) => option.label);
    const isGiven = (one) => given.some((vote) => same(vote, one));
    const labels = [...offered.map((one) => (isGiven(one) ? one : label)), ...given, label];
    item.options = [...new Map(labels.map((one) => [JSON.stringify(one), one])).values()].map((one) => ({
      label: one,
      names: votes.filter(([, vote]) => same(vote, one)).map(([name]) => name || "the lead"),
    }));
  }
  if (!same(item.options, before.options)) {
    drawOptions(item);
    if (item === active) sight.changed({ unasked: voted(item) !== before.voted });
  }
  drawStanding(item);
  return hasMoved && typeof label !== "number"; // a mean moves a little with every weight
}

function listed(row) {
  const place = element("li", { tabindex: -1, "aria-label": `Row ${row.id}` }, element("p", { class: "standing" }), content(row), element("div", { class: "actions" }));
  const item = { row, place, options: [] };
  place.addEventListener("focusin", () => frame(item));
  $("disputes").querySelector("ul").append(place);
  items.set(row.id, item);
  return item;
}

function drawOptions(item) {
  const actions = item.place.lastElementChild, focused = [...actions.children].indexOf(document.activeElement);
  const letters = [...LETTERS].filter((letter) => !progress.classes.some(([name]) => name.toLowerCase() === letter));
  const button = (key, action, ...words) =>
    element("button", { "aria-keyshortcuts": key ?? null, onclick: sight.guard(action) }, Boolean(key) && element("kbd", { "aria-hidden": true }, key.toUpperCase()), element("span", {}, ...words));
  const buttons = item.options.map(({ label, names }, at) =>
    button(letters[at], (event) => settle(item, label, !event.detail), element("bdi", {}, worded(label)), " ", element("small", {}, names.join(", ") || "the votes combined")),
  );
  actions.replaceChildren(...buttons, ...(progress.decisions ? [] : [button("/", () => relabel(item), "Another label…")]));
  actions.children[focused]?.focus({ preventScroll: true });
}

function drawStanding({ row, label, state, options, moved, place }) {
  const was = moved === undefined || same(moved, label) ? "" : `, was ${worded(moved)}`;
  const words = state ? `disputed (${state}) · for now ${worded(label)}${was}` : label === undefined ? "not labelled" : `settled: ${worded(label)}`;
  place.firstElementChild.textContent = `Row ${row.id} · ${words}`;
  place.classList.toggle("settled", !state);
  options.forEach((option, at) => place.lastElementChild.children[at].setAttribute("aria-pressed", !state && same(option.label, label)));
}

function drawCount() {
  const count = unsettled().length + unlisted;
  $("disputes-count").textContent = count ? `${count.toLocaleString()} ${count === 1 ? "row is" : "rows are"} disputed` : "No row is disputed";
  Object.assign($("disputes-more"), { hidden: !unlisted, textContent: `Show more (${unlisted.toLocaleString()} left)` });
}

function drawPeople(labellers, alpha) {
  const agreed = task.names("").length ? percent : (value) => value.toFixed(2);
  const cell = (value, words) => element("td", {}, typeof value === "number" ? words(value) : "–");
  const whole = (value) => Math.round(value).toLocaleString();
  const lines = labellers.map(({ labeller, labels, per_hour, agreement }) =>
    element("tr", {}, element("th", { scope: "row" }, element("bdi", {}, labeller)), cell(labels, whole), cell(per_hour, whole), cell(agreement, agreed)),
  );
  $("people").tBodies[0].replaceChildren(...lines);
  $("alpha").textContent = alpha === null ? "Agreement is measured on the rows that two people have labelled." : `Alpha is ${alpha.toFixed(2)}: 1 is full agreement, and 0 is chance.`;
}

function frame(item) {
  active?.place.classList.remove("current");
  (active = item).place.classList.add("current");
}

function activate(item, scrolls = true) {
  frame(item);
  typedAt = -Infinity;
  if (current !== "disputes") return;
  item.place.focus({ preventScroll: true });
  if (scrolls) item.place.scrollIntoView({ block: item.place.offsetHeight > innerHeight - 100 ? "start" : "nearest" });
  sight.changed();
}

function advance() {
  const all = [...items.values()], later = all.slice(all.indexOf(active) + 1).filter((item) => item.state);
  if (later.length) activate(later[0]);
  else sight.changed();
  if (later.length < 3 && unlisted) refresh(true);
}

// A click leaves the frame where it is, since the next row may be out of sight.
function settle(item, label, movesOn) {
  const { id } = item.row;
  if (item.state || !same(item.label, label)) {
    act({ id, label }, `Row ${id}: settled as ${worded(label)}`, { name: `Row ${id}`, dispute: { card: item.row, state: item.state }, before: [{ id, label: item.label }] });
  }
  activate(item, false);
  if (movesOn) advance();
}

function relabel(item) {
  away = item;
  open({ ...item.row, label: item.label, dispute: { card: item.row, state: item.state } });
}

function onKey(event) {
  const { key, ctrlKey, metaKey, shiftKey } = event, isCommand = ctrlKey || metaKey;
  let action = null;
  if (isCommand ? key === "z" : key === "ArrowLeft") action = undo;
  else if (isCommand || !active) return;
  else if (key === "ArrowRight") action = shiftKey ? back : advance;
  else if (key === "/") action = sight.guard(() => relabel(active));
  else if (/^\S$/u.test(key)) action = () => mark(event);
  if (!action) return;
  event.preventDefault();
  if (!event.repeat) action();
}

// A letter only marks a label, since it may be the start of a name that is typed from habit.
function mark({ key, timeStamp }) {
  const button = [...active.place.lastElementChild.children].find((one) => one.getAttribute("aria-keyshortcuts") === key.toLowerCase());
  if (button && timeStamp - typedAt > TYPING) button.focus();
  else {
    active.place.focus({ preventScroll: true });
    passOver("To type another label, press / first.");
  }
  typedAt = timeStamp;
}

function back() {
  const all = [...items.values()];
  activate(all[Math.max(0, all.indexOf(active) - 1)]);
}

function comeBack() {
  const item = away;
  if (!item || current !== "label" || queue[0]?.id === item.row.id) return;
  go("disputes");
  if (!item.state) advance();
}

on("queue", () => queueMicrotask(comeBack));
on("label", ({ id, label }) => {
  isStale = true;
  if (!items.has(id)) return;
  drawStanding(Object.assign(items.get(id), { label, state: undefined }));
  drawCount();
});
for (const event of ["undone", "refused"]) {
  on(event, ({ row, before, dispute = row?.dispute }) => {
    if (!dispute) return;
    if (row) drop(row.id);
    if (event === "undone") go("disputes");
    const item = items.get(dispute.card.id) ?? listed(dispute.card); // it may have been settled before a reload
    drawStanding(Object.assign(item, { label: before[0].label, state: dispute.state }));
    drawCount();
    activate(item);
  });
}
on("sent", (words) => {
  $("disputes-last").textContent = words;
  $("disputes-undo").disabled = !canUndo();
});
on("synced", ({ progress }) => {
  isStale ||= progress.revision !== revision;
  revision = progress.revision;
  if (isStale && current === "disputes") refresh();
});
$("disputes-undo").onclick = sight.guard(undo);
$("disputes-more").onclick = () => refresh(true);
