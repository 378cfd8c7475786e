// The view Label: one row, and the keys that answer it.

import { answer, canUndo, undo } from "../answers.js";
import { progress } from "../connection.js";
import { $, breakable, element, fetchAhead, percent, worded } from "../drawing.js";
import { on } from "../events.js";
import { offerFor, takesNumbers } from "../label/choices.js";
import * as digits from "../label/digits.js";
import { drawMore, scroller, toTop } from "../label/scrolling.js";
import { isSame, tidied } from "../label/spelling.js";
import { drop, isExhausted, queue } from "../queue.js";
import { addView, current } from "../router.js";
import { content } from "../row.js";
import { passOver, watch } from "../seen.js";
import task from "../tasks/own.js";

const sight = watch();
let row = null, offer = null, choices = [], marked = -1;
let asked = null; // the label that the user has been asked about
let isHurried = false; // a key came while there was no row

addView({
  name: "label",
  title: "Label",
  enter() {
    digits.forget();
    if (row && offer.isFixed) offer = Object.assign(offerFor(row), { ticked: offer.ticked }); // the keys may have been edited
    if (row) renew();
    else drawRow();
    sight.changed();
    toTop();
    focus();
  },
  onKey,
  markup: `
    <article id="row" aria-label="The row to label" aria-live="polite" tabindex="0"></article>
    <p id="more" class="quiet" aria-hidden="true">The row goes on. Scroll, or press <kbd>↓</kbd> or <kbd>Page Down</kbd>.</p>
    <div id="answer">
      <input id="typed" type="text" autocomplete="off" autocapitalize="off" spellcheck="false" maxlength="200" dir="auto" aria-describedby="remark">
      <p id="remark" aria-live="assertive"></p>
      <div id="choices" role="group" aria-label="Classes"></div>
    </div>
    <div class="actions">
      <button id="accept" class="primary" aria-keyshortcuts="Enter"><span>Accept</span> <kbd aria-hidden="true">Enter</kbd></button>
      <button id="skip" aria-keyshortcuts="ArrowRight">Skip <kbd aria-hidden="true">→</kbd></button>
      <button id="undo" aria-keyshortcuts="ArrowLeft Control+Z">Undo <kbd aria-hidden="true">←</kbd></button>
      <button id="help" aria-keyshortcuts="?">Help <kbd aria-hidden="true">?</kbd></button>
    </div>
    <p id="last" class="quiet"></p>
    <dialog id="keys" aria-label="Keys">
      <h2>Keys</h2>
      <dl>
        <dt class="for-classes"><kbd>1</kbd> to <kbd>9</kbd></dt><dd class="for-classes">Save that class. With several labels a row, tick it.</dd>
        <dt class="for-classes"><kbd>Enter</kbd></dt><dd class="for-classes">Accept the suggestion, or save what is ticked or typed.</dd>
        <dt class="for-classes">letters, or <kbd>/</kbd></dt><dd class="for-classes">Find any class, or make a new one. With an input method, press <kbd>/</kbd> first. <kbd>↑</kbd> and <kbd>↓</kbd> choose, and <kbd>Esc</kbd> clears.</dd>
        <dt><kbd>↓</kbd>, <kbd>Page Down</kbd></dt><dd>Read on in a long row.</dd>
        <dt class="for-classes"><kbd>→</kbd></dt><dd class="for-classes">Skip the row for good.</dd>
        <dt><kbd>←</kbd> or <kbd>Ctrl</kbd> <kbd>Z</kbd></dt><dd>Undo your last answer.</dd>
        <dt><kbd>Tab</kbd></dt><dd>Reach the other views.</dd>
      </dl>
      <button id="close">Close</button>
    </dialog>`,
});

const typed = () => tidied($("typed").value);
const entry = () => ({ row, typed: typed(), ticked: offer.ticked, choice: choices[marked], usual: progress.usual });
const focus = () => current === "label" && $(row ? task.focus : "row").focus({ preventScroll: true });

// Answering

function mayAct() {
  if (row) return sight.allows();
  isHurried = true;
  passOver("That key was not counted, since there is no row to answer.");
  return false;
}

// A row that was opened to be corrected keeps its label, and one that went to a colleague stays theirs.
function skip() {
  if (!mayAct()) return;
  if (!row.isElsewhere && !(row.chosen && "label" in row)) return answer(row, null);
  $("last").textContent = `Row ${row.id}: left as it was`;
  drop(row.id);
}

function choose(name, isOn) {
  if (!offer.ticked) return answer(row, name);
  offer.tick(name, isOn);
  stopTyping();
}

function accept() {
  if (!mayAct()) return;
  const { label, choice, fault, question } = task.entered(entry());
  if (choice && digits.areInDoubt(choice.isNew)) {
    passOver(`Read as the key ${digits.text()}, and then “${typed()}”. For one name, undo and press / first.`);
  }
  digits.forget();
  if (choice) choose(choice.name, true); // typing a class never unticks it
  else if (question && asked !== label) {
    remark(`${question} Press Enter again to save it.`, true);
    asked = label;
    sight.changed();
  } else if (label !== undefined) answer(row, label);
  else remark(fault ?? "Nothing is suggested for this row. Choose a class, or type one.", true);
}

function pressDigit(event, key) {
  const name = row && offer.keys.get(key), own = offer;
  if (digits.spell(event)) return joinDigits(key);
  if (!mayAct()) return digits.add(event);
  if (!name) passOver(`No class has the key ${key}. For a name that starts with it, type on.`);
  else choose(name);
  digits.add(event, name && (own.ticked ? () => own.tick(name) : undo));
}

function decide(key) {
  if (!mayAct()) return;
  if (offer.keys.has(key)) choose(offer.keys.get(key));
  else passOver("Press I to include the row, or E to exclude it.");
}

function joinDigits(rest) {
  const start = digits.takeBack(); // which brings their row back
  $("typed").value = start + rest;
  passOver(`${start} was read as the start of a name, and not as a key${row ? `, for row ${row.id}` : ""}.`);
  $("typed").focus();
  if (row) drawChoices();
}

function startTyping(event) {
  digits.close(event);
  if (row) return $("typed").focus();
  if (!digits.text()) return mayAct();
  event.preventDefault();
  joinDigits(event.key);
}

function stopTyping() {
  $("typed").value = "";
  drawChoices();
  focus();
}

function move(step) {
  marked = (Math.max(marked, step > 0 ? -1 : 0) + step + choices.length) % choices.length;
  drawButtons();
}

function actionOf(event) {
  const { target } = event, key = event.key.normalize("NFKC"), isInBox = target === $("typed");
  if (event.ctrlKey || event.metaKey) return key === "z" && !typed() && undo;
  if (progress.decisions && /^([ie\d]|Enter)$/i.test(key)) return !(key === "Enter" && target.closest("button, a, summary")) && (() => decide(key.toLowerCase()));
  if (key === "Enter") return !target.closest("button, a, summary") && accept;
  if (key === "Escape") return row && stopTyping;
  if (isInBox && choices.length && /^Arrow(Up|Down)$/.test(key)) return () => move(key === "ArrowDown" ? 1 : -1);
  if (!isInBox && /^\d$/.test(key) && (offer?.keys.has(key) || !takesNumbers())) return () => pressDigit(event, key);
  return !typed() && { ArrowRight: skip, ArrowLeft: undo, "?": () => $("keys").showModal(), "/": () => $("typed").focus() }[key];
}

function onKey(event) {
  if (!progress) return;
  const { key, target } = event, isPlain = !event.ctrlKey && !event.metaKey && target !== $("typed");
  if (target !== $("typed") && target.closest("input, textarea, select")) return;
  const action = actionOf(event), scroll = !action && scroller(event);
  const endsWord = key.length > 1 ? !["Shift", "CapsLock"].includes(key) && action !== accept : action && !/\d/.test(key.normalize("NFKC"));
  if (endsWord) digits.forget();
  if (action || scroll) event.preventDefault();
  if (scroll) scroll();
  else if (action && event.repeat && !/^Arrow(Up|Down)$/.test(key)) sight.allows(); // which says why not
  else if (action) action();
  else if (isPlain && key === " " && digits.text()) digits.add(event);
  else if (isPlain && !progress.decisions && /^\S$/u.test(key)) startTyping(event);
}

// Drawing

function drawRow({ unasked = false } = {}) {
  const earlier = offer, isSurprise = unasked && Boolean(row || isHurried);
  row = queue[0] ?? null;
  $("typed").value = "";
  $("undo").disabled = !canUndo();
  $("skip").disabled = $("accept").disabled = $("answer").hidden = !row;
  if (row) {
    const note = row.audit ? "Audit: no suggestion, so that the measure stays fair" : "label" in row ? `${row.isGuess ? "The guess" : "Now"}: ${worded(row.label)}` : row.rejected ? `Clicked out of ${row.rejected}` : "";
    const about = element("p", { class: "about" }, `Row ${row.id}  `, element("b", {}, note));
    $("row").replaceChildren(about, element("p", { id: "warning", class: "warning" }, row.warning ?? ""), content(row, fetchAhead(queue).get(row.id)));
    [offer, isHurried] = [offerFor(row), false];
    const haveKeysMoved = current === "label" && earlier && offer.movesKeysOf(earlier);
    if (haveKeysMoved) passOver("The classes have been given other keys.");
    sight.changed({ unasked: isSurprise || haveKeysMoved });
    drawChoices();
    if (current === "label") toTop();
  } else {
    const text = isExhausted ? "Every row is labelled, skipped, or with someone else." : "Fetching rows…";
    $("row").replaceChildren(element("p", { class: "quiet" }, text));
  }
  drawMore();
}

// After a sync, the row on show keeps what is typed, ticked and marked.
function renew() {
  const name = choices[marked]?.name, before = JSON.stringify(choices), ticks = offer.ticked?.size;
  if ($("warning").textContent !== (row.warning ?? "")) $("warning").textContent = row.warning ?? "";
  offer.renew();
  if (offer.ticked?.size < ticks) passOver("A class that was ticked has been merged or removed.");
  choices = offer.choices(typed());
  marked = choices.findIndex((choice) => choice.name === name);
  if (JSON.stringify(choices) === before) return; // a button that is replaced would lose a click
  if (marked < 0 && name !== undefined) sight.changed({ unasked: true });
  if (marked < 0) drawChoices();
  else drawButtons();
}

function drawChoices() {
  const text = typed(), hint = task.hint(progress.classes);
  choices = offer.choices(text);
  marked = text ? 0 : task.marked(offer.listed, offer.suggested);
  asked = null;
  const name = text && choices[0]?.name, isRespelt = name && isSame(text, name) && name.toLowerCase() !== text.toLowerCase();
  remark(isRespelt ? `“${text}” is the class ${name}.${progress.is_lead ? " You can rename it under Classes." : ""}` : "");
  Object.assign($("typed"), { placeholder: hint, inputMode: task.inputMode }).setAttribute("aria-label", hint);
  drawButtons();
}

function drawButtons() {
  const focused = document.activeElement?.closest("#choices button")?.dataset.name;
  const showsChances = progress.labeled >= 10; // before that they rest on the classes' names, and are far too sure
  const buttons = choices.map(({ name, key, chance, isNew, verb }, at) =>
    element(
      "button",
      { class: at === marked ? "marked" : "", "data-name": name, "aria-pressed": offer.ticked?.has(name) ?? null, "aria-keyshortcuts": key, onclick: sight.guard(() => choose(name)) },
      key !== null && element("kbd", { "aria-hidden": true }, key),
      element("bdi", { class: "class" }, ...breakable(isNew ? `New class: ${name}` : (verb ?? name))),
      Boolean(verb) && element("small", {}, name),
      showsChances && chance >= 0.005 && element("small", { "aria-hidden": true }, percent(chance)),
    ),
  );
  $("choices").replaceChildren(...buttons);
  buttons.find((button) => button.dataset.name === focused)?.focus({ preventScroll: true });
  const caption = task.caption(entry());
  $("accept").disabled = caption === null;
  $("accept").firstElementChild.textContent = caption ?? "Accept";
}

function remark(text, isFault = false) {
  Object.assign($("remark"), { textContent: text, className: isFault ? "fault" : "quiet" });
  if (!isFault) return;
  $("remark").scrollIntoView({ block: "nearest" });
  focus();
  $("typed").select(); // so that typing again replaces it
}

on("queue", (cause) => {
  if (row && queue[0] === row) return renew();
  const isOther = row !== (queue[0] ?? null);
  if (cause?.unasked && row) digits.forget();
  drawRow(cause);
  if (isOther) focus();
});
on("sent", (words) => {
  $("last").textContent = words;
  $("undo").disabled = !canUndo();
});
addEventListener("pointerdown", digits.forget);
$("row").onkeydown = ({ keyCode }) => void (keyCode === 229 && $("typed").focus()); // an input method needs the box
$("typed").oninput = ({ isComposing }) => (!isComposing && digits.belongTo(typed()) ? joinDigits($("typed").value) : row && drawChoices());
$("accept").onclick = accept;
$("skip").onclick = skip;
$("undo").onclick = sight.guard(undo);
$("help").onclick = () => $("keys").showModal();
$("close").onclick = () => $("keys").close();
