// How a row is drawn.

import { call } from "./connection.js";
import { element, picture } from "./drawing.js";
import { heading, markWords } from "./record.js";

const SHORT = 220, STRETCH = 10000; // characters
const unfolded = new Set(); // what the user has opened stays open from row to row

export function content(row, image = row.picture && picture(row)) {
  const place = element("div", { class: "content" }, ...parts(row, image));
  markWords(place, row.words);
  if (row.is_cut) {
    const note = element("p", { class: "warning" }, "This row is long. Fetching the rest…");
    place.prepend(note);
    const complete = () =>
      whole(row).then(
        (all) => {
          if (!place.isConnected) return;
          place.replaceChildren(...parts(all, image));
          markWords(place, row.words);
        },
        () => note.replaceChildren("This is only a part of the row: the rest could not be fetched. ", element("button", { onclick: complete }, "Try again")),
      );
    complete();
  }
  return place;
}

const whole = async ({ id }) => (await call(`api/rows/${id}`)).json();

function parts({ record, title, texts, turns, not_preferred, tools, cells }, image) {
  const isAlone = !title && !record && texts.length === 1, hasWords = Boolean(record) || texts.length > 0 || turns.length > 0;
  const others = cells.length > 0 && (() => pairs(cells));
  return [
    title && element("div", { class: "field title" }, named(title[0]), element("h3", { dir: "auto" }, title[1])),
    record && heading(record),
    image,
    record && (record.abstract ? field(null, record.abstract) : element("p", { class: "missing" }, "This record has no abstract.")),
    ...texts.map(([name, text]) => field(isAlone && name === "text" ? null : name, text, isAlone && text.length < SHORT)),
    ...turns.map((one) => turn(one)),
    ...not_preferred.map((one) => turn(one, "not preferred")),
    tools && folding("Tools on offer", () => value(tools)),
    others && (image || hasWords ? folding(image ? "Name and other columns" : "Other columns", others) : others()),
  ].filter(Boolean);
}

const named = (name) => name && element("bdi", { class: "name" }, name);
const field = (name, given, isShort) => element("div", { class: `field${isShort ? " short" : ""}` }, named(name), given === "" ? element("p", { class: "quiet" }, "empty") : value(given));
const pairs = (given) => element("dl", {}, ...given.flatMap(([name, one]) => [element("dt", {}, name), element("dd", {}, value(one))]));

function folding(name, draw) {
  const made = element("details", { open: unfolded.has(name) ? "" : null }, element("summary", {}, name), draw());
  made.ontoggle = () => (made.open ? unfolded.add(name) : unfolded.delete(name));
  return made;
}

function turn({ role, name, reasoning, texts, calls }, remark) {
  const speaker = [role === "tool" ? "tool's result" : role, name, remark].filter(Boolean).join(" · ");
  return element(
    "div",
    { class: "turn", "data-role": remark ?? role },
    element("b", {}, speaker),
    ...(reasoning ? [field("reasoning", reasoning)] : []),
    ...texts.map(([column, text]) => field(column, text)),
    ...calls.map(([tool, given]) => element("div", { class: "call" }, "Calls ", element("code", {}, tool || "a tool"), value(given))),
  );
}

function value(given) {
  if (given.pairs) return pairs(given.pairs);
  if (Array.isArray(given)) {
    const isPlain = given.every((item) => typeof item === "string" && item.length < 40 && !item.includes(","));
    return isPlain ? value(given.join(", ")) : element("div", { class: "items" }, ...given.map(value));
  }
  if (given.length <= STRETCH) return element("div", { class: "said", dir: "auto" }, given);
  // In stretches, of which the browser sets only those in sight.
  const stretches = given.match(new RegExp(`[^]{1,${STRETCH}}(?:\\n|$)|[^]{1,${STRETCH}}\\s|[^]{1,${STRETCH}}`, "gu"));
  return element("div", {}, ...stretches.map((text) => element("div", { class: "said stretch", dir: "auto" }, text)));
}
