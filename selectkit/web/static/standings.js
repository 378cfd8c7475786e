// The one place where lists, and the rows that were opened from them, read a label. Each sync renews it.
//
// A standing is as the server gives it (campaign/standings.py), or `isUnsent` while this tab knows better.

import "./answers.js"; // so that it has heard of a refusal before the standings are renewed
import { notify, progress } from "./connection.js";
import { worded } from "./drawing.js";
import { emit, on } from "./events.js";
import * as outbox from "./outbox.js";
import { open, queue } from "./queue.js";
import { current } from "./router.js";

const known = new Map();

export const standing = (id) => known.get(id) ?? {};
export const counted = (one) => ("counted" in one ? one.counted : one.label);
// An answer names the label that it replaces, and the server refuses it if that has changed.
export const was = (one) => (one.label === undefined ? [] : [one.label]);
export const isSame = (a, b) => JSON.stringify(a) === JSON.stringify(b);

export function described(one) {
  if (one.label === undefined) return one.is_blind ? "waits for a second opinion" : "not labelled";
  if (one.isUnsent) return `${one.is_vote ? "your vote is " : ""}${worded(one.label)}, not saved yet`;
  if (one.is_guess) return `the guess is ${worded(one.label)}`;
  if (!("counted" in one)) return worded(one.label);
  const why = one.is_settled ? "as it was settled" : "unless more votes or the lead change it";
  return `your vote is ${worded(one.label)}, but the label stays ${worded(one.counted)}, ${why}`;
}

function withLabel({ label, was: _, warning, ...row }) {
  const one = standing(row.id);
  const vote = one.is_settled ? "This row is settled, so your answer is only a vote." : "Others have answered this row, so your answer is one vote.";
  return { ...row, ...(one.label !== undefined && { label: one.label }), was: was(one), isGuess: one.is_guess, ...(one.is_vote && !one.is_blind && { warning: vote }) };
}

export const openListed = ({ lines, ...row }) => open(withLabel(row));

export function learn(standings, revision, { isAfterSteps = false } = {}) {
  const changed = [];
  for (const [id, one] of standings) {
    const old = known.get(id);
    if (old && (old.isUnsent ? !isAfterSteps : old.revision > revision)) continue;
    known.set(id, { ...one, revision });
    if (old && !isSame({ ...old, revision }, known.get(id))) changed.push({ id, unasked: !old.isUnsent });
  }
  if (changed.length) emit("standings", changed);
  renewOpened();
}

function renewOpened() {
  for (const [at, row] of queue.entries()) {
    if (!row.was || !known.has(row.id) || isSame(row.was, was(standing(row.id)))) continue;
    queue[at] = { ...withLabel(row), suggested: null, warning: `This row has changed since it was listed: ${described(standing(row.id))}.` };
    emit("queue", { unasked: true });
  }
}

function note({ id, label }) {
  known.set(id, { is_vote: standing(id).is_vote, label, isUnsent: true });
  emit("standings", [{ id }]);
}

for (const { id, ids, label } of outbox.unsent()) for (const row of ids ?? (id === undefined ? [] : [id])) note({ id: row, label });

on("label", note);
on("asking", (body) => {
  const unsent = [...known].filter(([, one]) => one.isUnsent).map(([id]) => id);
  body.listed = [...new Set([...(body.listed ?? []), ...unsent, ...queue.filter((row) => row.was).map((row) => row.id)])];
});
on("synced", ({ standings, refused }, { steps }) => {
  learn(standings, progress.revision, { isAfterSteps: !outbox.unsent().length });
  const outvoted = steps.findLast((step) => step.was && !("kept" in step) && "counted" in (new Map(standings).get(step.id) ?? {}));
  if (outvoted && !refused.length && current === "label") notify(`Row ${outvoted.id}: ${described(new Map(standings).get(outvoted.id))}.`);
});
