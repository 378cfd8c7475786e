// The view Review: the labels that are most in doubt. The lead's answer settles a row, and anyone else's is a vote.

import { act, undo } from "../answers.js";
import { progress } from "../connection.js";
import { $, sentence, worded } from "../drawing.js";
import { on } from "../events.js";
import { addList, LIST, numbered } from "../list.js";
import { addView } from "../router.js";
import { counted, isSame, standing, was } from "../standings.js";

const done = new Map(); // the remark on each row that was dealt with since the list came
let latest = null; // the row of this tab's last step, which alone can be undone

addView({
  name: "review",
  title: "Review",
  described: "Review doubtful labels",
  isOffered: ({ is_blind }) => !is_blind,
  enter(place) {
    done.clear();
    $("unclear").hidden = true;
    list.show(place);
  },
  markup: `
    <p class="quiet">The labels at the top are those that the others speak against most. Many will be right. <span id="through"></span></p>
    <p id="unclear" class="caution" hidden></p>${LIST}`,
});

const list = addList("review", {
  counting: (count) => (count ? `${numbered(count, "label", "labels")}, the most doubtful first.` : "No label is left to review."),
  heard({ notes, through }) {
    Object.assign($("unclear"), { textContent: prose(notes), hidden: !notes.length });
    $("through").textContent = prose(through);
  },
  remark: ({ id }) => done.get(id) ?? "",
  actions({ id, suggested }, button) {
    const one = standing(id), better = present(suggested);
    if (done.has(id)) return [id === latest && button("Undo", () => (undo(), list.passOn(id, { stay: true })))];
    if (!progress || counted(one) === undefined || counted(one) === null) return [];
    // Whoever has seen a label gives no vote of their own by agreeing with it.
    const keeping = progress.is_lead ? {} : { kept: counted(one) };
    const isOffered = better !== null && !one.is_settled && !isSame(better, one.label) && !isSame(better, counted(one));
    return [
      button("counted" in one ? `Keep ${worded(one.counted)}` : "Keep", () => settle(id, one.label, keeping, " (kept)")),
      isOffered && button(`${one.is_vote ? "Vote for" : "Make it"} ${worded(better)}`, () => settle(id, better, {}, one.is_vote ? "" : " (changed)")),
    ];
  },
});

function prose(notes) {
  return notes.map(sentence).join(" ");
}

// A suggestion after the renames since, or null if its class is gone.
function present(label) {
  if (Array.isArray(label)) return [...new Set(label.map(present))].filter((name) => name !== null);
  return typeof label === "string" && Object.hasOwn(progress?.former ?? {}, label) ? progress.former[label] : label;
}

function settle(id, label, more, remark) {
  const one = standing(id), name = `Row ${id}`;
  done.set(id, remark);
  act({ id, label, was: was(one), ...more }, `${name}: ${"kept" in more ? "kept" : worded(label)}`, { name, reviewed: id, before: [{ id, label: one.label }] });
  list.redraw((latest = id));
  list.passOn(id);
}

function reopen({ reviewed }) {
  done.delete(reviewed);
  list.redraw(reviewed);
}

on("sent", () => {
  const id = latest;
  latest = null;
  list.redraw(id);
});
on("undone", reopen);
on("refused", reopen);
