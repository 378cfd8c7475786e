// The rows that this tab has fetched ahead. The first is on show, and one that is `chosen` was opened from a list.

import { progress } from "./connection.js";
import { fetchAhead } from "./drawing.js";
import { emit, on } from "./events.js";
import * as outbox from "./outbox.js";
import { current, go } from "./router.js";

const AHEAD = 12;
const ELSEWHERE = "Meanwhile this row went to someone else, or was answered. You can still answer it, and → leaves it as it is.";
const RESTED = "After a pause, this row is free for others. You can still answer it.";

export let queue = [], isExhausted = false;

const held = () => queue.filter((row) => !row.chosen).map((row) => row.id);
const onShow = () => (current === "label" ? queue[0] : undefined);
const without = (id) => queue.filter((row) => row.id !== id);

function become(rows, cause) {
  queue = rows;
  outbox.remember("has", held());
  fetchAhead(queue);
  emit("queue", cause);
}

export const drop = (id) => become(without(id));
export const clear = () => become([]);

// Shows a row of a list under Label.
export function open(row) {
  become([{ ...row, chosen: true }, ...without(row.id)]);
  go("label");
}

on("asking", (body) => Object.assign(body, { has: progress ? held() : (outbox.recall("has") ?? []), count: AHEAD }));
on("synced", ({ rows, grid }, { has, count }) => {
  const dealt = new Map(rows.map((row) => [row.id, row]));
  const answered = new Set(outbox.unsent().flatMap((step) => step.ids ?? step.id));
  const isLost = (row) => !row.chosen && has.includes(row.id) && !dealt.has(row.id);
  // The row on show stays whatever has become of it, or a key that was meant for it would answer another.
  const shown = onShow(), kept = queue.filter((row) => row === shown || !isLost(row));
  if (shown && !shown.chosen && !grid && !outbox.unsent().length) Object.assign(shown, { isElsewhere: isLost(shown), warning: isLost(shown) ? (count ? ELSEWHERE : RESTED) : null });
  // The row on show keeps its suggestions, or a key would change its meaning under the finger.
  const renewed = kept.map((row) => (row === queue[0] || row.chosen ? row : (dealt.get(row.id) ?? row)));
  isExhausted = count > 0 && !rows.length && !grid && !progress.is_ranking;
  become([...renewed, ...rows.filter(({ id }) => !answered.has(id) && !kept.some((row) => row.id === id))], { unasked: true });
});
on("label", ({ id }) => queue.some((row) => row.id === id) && drop(id));
on("refused", ({ row }) => {
  if (!row || onShow()?.id === row.id) return;
  become(without(row.id).toSpliced(onShow() ? 1 : 0, 0, row), { unasked: true });
});
on("undone", ({ row }) => {
  if (!row) return;
  become([row, ...without(row.id)]);
  go("label");
});
