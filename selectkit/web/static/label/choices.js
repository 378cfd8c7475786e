// The classes that are offered for one row, and their keys, which stay as they are while the row is on show.

import { progress } from "../connection.js";
import task from "../tasks/own.js";
import { isNumber, isPartOf, isSame, isShortFor } from "./spelling.js";

const KEYS = 9;

export const classNames = () => progress.classes.map(([name]) => name);
// Among 1, 2 and 10, the key 1 could not tell what is meant.
export const takesNumbers = () => classNames().every(isNumber);
const hasKeys = () => !takesNumbers() || classNames().every((name) => /^\d$/.test(name));
// A few classes have the keys that the server keeps for them. Of many, the likeliest get them.
const areFew = () => progress.classes.length <= KEYS || progress.classes.every(([, , key]) => key);
// What a class is called now, or null if it was removed.
const renamed = (name) => (Object.hasOwn(progress.former ?? {}, name) ? progress.former[name] : name);
const allRenamed = (names) => [...new Set([...names].map(renamed))].filter((name) => name !== null);

class Offer {
  keys = new Map(); // a class for each key
  listed = [];

  constructor(row) {
    this.chances = new Map(row.likeliest ?? []);
    this.suggested = row.suggested ?? row.label ?? row.likeliest?.[0]?.[0];
    this.ticked = task.ticks(row);
    this.isFixed = areFew();
    this.renew();
    if (this.isFixed) return;
    this.listed = this.ranked().slice(0, Math.max(KEYS, this.ticked?.size ?? 0));
    this.listed.slice(0, KEYS).forEach((name, at) => isNumber(name) || this.keys.set(String(at + 1), name));
  }

  // Follows renames, and gives a new class its key if that is free. No key comes to mean another class.
  renew() {
    this.suggested = renamed(this.suggested);
    this.ticked &&= new Set(allRenamed(this.ticked));
    this.chances = [...this.chances].reduce((sums, [name, chance]) => sums.set(renamed(name), Math.min(1, chance + (sums.get(renamed(name)) ?? 0))), new Map());
    this.keys = new Map([...this.keys].map(([key, name]) => [key, renamed(name)]));
    this.listed = allRenamed([...this.listed, ...(this.isFixed && areFew() ? classNames() : []), ...(this.isFixed ? (this.ticked ?? []) : [])]);
    for (const [name, , key] of this.isFixed && hasKeys() ? progress.classes : []) {
      if (key && !this.keys.has(key) && !this.keyOf(name) && this.listed.includes(name)) this.keys.set(key, name);
    }
  }

  keyOf(name) {
    return [...this.keys].find(([, own]) => own === name)?.[0] ?? null;
  }

  // Whether a key that meant one class for the row before means another now, as after the lead has reordered them.
  movesKeysOf(earlier) {
    return earlier.isFixed && [...earlier.keys].some(([key, name]) => ![undefined, renamed(name)].includes(this.keys.get(key)));
  }

  tick(name, isOn = !this.ticked.has(name)) {
    if (isOn) this.ticked.add(name);
    else this.ticked.delete(name);
    if (!this.listed.includes(name)) this.listed.push(name);
  }

  ranked(fit = () => 0) {
    const merit = (name) => fit(name) + (this.ticked?.has(name) || name === this.suggested ? 2 : 0) + (this.chances.get(name) ?? 0);
    const names = new Set([...classNames(), ...this.listed, ...(this.ticked ?? [])]);
    return [...names].sort((a, b) => merit(b) - merit(a) || a.localeCompare(b));
  }

  // What the buttons are, for the text in the box.
  choices(typed) {
    const choice = (name) => ({ name, key: typed ? null : this.keyOf(name), chance: this.chances.get(name) });
    if (!typed) return this.listed.map(choice);
    const fit = (name) => (name === typed ? 12 : isSame(typed, name) ? 8 : isShortFor(typed, name) ? 4 : 0);
    const names = this.ranked(fit).filter((name) => isPartOf(typed, name)).slice(0, KEYS);
    const choices = names.map(choice), isNew = task.names(typed).length && !names.some((name) => isSame(typed, name));
    return isNew ? choices.toSpliced(names.filter(fit).length, 0, { name: typed, key: null, isNew }) : choices;
  }
}

// In a screening there is no class to find or to make: the row is included or excluded.
class Decision {
  listed = [];

  constructor() {
    this.renew();
  }

  renew() {
    const [wanted, other] = progress.decisions;
    this.keys = new Map([["i", wanted], ["1", wanted], ["e", other], ["2", other]]);
  }

  movesKeysOf = () => false;
  choices = () => [["i", "Include"], ["e", "Exclude"]].map(([key, verb]) => ({ name: this.keys.get(key), key: key.toUpperCase(), verb }));
}

export const offerFor = (row) => (progress.decisions ? new Decision() : new Offer(row));
