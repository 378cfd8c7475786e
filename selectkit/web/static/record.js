// A record of the literature, and the words that speak for and against a row.

import { element } from "./drawing.js";

// Words have edges, but not in the scripts that go by character (numerics/terms.py).
const LETTER = "(?![\\u0e00-\\u0eff\\u1000-\\u109f\\u1780-\\u17ff\\u3040-\\ud7ff])[\\p{L}\\p{N}\\p{M}_]";
const EDGE = `(?:(?<!${LETTER})|(?!${LETTER}))`;

// Whatever the cell holds becomes a path at doi.org, and can name no other site.
const address = (doi) => `https://doi.org/${doi.toWellFormed().split("/").map(encodeURIComponent).join("/")}`;

export function heading({ title, year, journal, doi }) {
  const link = doi && element("a", { href: address(doi), target: "_blank", rel: "noopener noreferrer" }, `doi:${doi}`);
  const facts = [year, journal && element("bdi", {}, journal), link].filter(Boolean).flatMap((fact, at) => (at ? [" · ", fact] : [fact]));
  return element(
    "div",
    { class: "field title" },
    title ? element("h3", { dir: "auto" }, title) : element("p", { class: "missing" }, "This record has no title."),
    facts.length > 0 && element("p", { class: "source quiet" }, ...facts),
  );
}

// A mark's sign would read as the number's.
const startsWithNoDigit = (word) => !/^\p{N}/u.test(word);

// `words` has those that speak for the row, and those against it. Each is one word or two.
export function markWords(place, words) {
  const sides = Object.entries(words ?? {}).flatMap(([side, all]) => all.filter(startsWithNoDigit).map((word) => ({ side, word })));
  if (!sides.length) return;
  sides.sort((a, b) => b.word.length - a.word.length);
  const spelt = (word) => word.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&").replaceAll(" ", `${EDGE}[^\\p{L}\\p{N}]*`);
  const pattern = new RegExp(`${EDGE}(?:${sides.map(({ word }) => `(${spelt(word)})`).join("|")})${EDGE}`, "giu");
  for (const part of place.querySelectorAll(":is(h3, .said):not(details *)")) {
    const text = part.textContent, pieces = [];
    let at = 0;
    for (const match of text.matchAll(pattern)) {
      const { side } = sides[match.slice(1).findIndex(Boolean)];
      pieces.push(text.slice(at, match.index), element("mark", { class: side, title: `Speaks ${side}` }, match[0]));
      at = match.index + match[0].length;
    }
    part.replaceChildren(...pieces, text.slice(at));
  }
}
