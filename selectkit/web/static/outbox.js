// What waits in the browser's storage: steps until the server has committed them, and refusals until they are dealt with.

const PREFIX = `selectkit ${location.pathname} `;

// All tabs of a link share a shelf, so what a closed tab left behind is on it too. The server counts a key once, whoever sends it.
function shelf(prefix) {
  const own = new Map(); // also where the storage is full, forbidden or wiped
  const isStored = (key) => Boolean(attempt(() => localStorage.getItem(prefix + key)));
  return {
    add(item) {
      own.set(item.key, item);
      attempt(() => localStorage.setItem(prefix + item.key, JSON.stringify(item)));
    },
    all() {
      const names = attempt(() => Object.keys(localStorage).filter((name) => name.startsWith(prefix))) ?? [];
      const stored = names.map((name) => attempt(() => JSON.parse(localStorage.getItem(name)))).filter((item) => item?.key);
      return [...new Map([...stored.map((item) => [item.key, item]), ...own]).values()].sort((a, b) => (a.key < b.key ? -1 : 1));
    },
    remove(items) {
      for (const { key } of items) {
        own.delete(key);
        attempt(() => localStorage.removeItem(prefix + key));
      }
    },
    // Whether closing the tab would lose something.
    isFragile: () => ![...own.keys()].every(isStored),
  };
}

export const { add, all: unsent, remove, isFragile } = shelf(PREFIX);
export const refusals = shelf(`refused ${PREFIX}`);

// Keys sort in the order of the steps, even if the clock is set back.
let clock = 0;
export function newKey() {
  clock = Math.max(clock + 1, Date.now(), (parseInt(unsent().at(-1)?.key) || 0) + 1);
  return `${clock}-${crypto.getRandomValues(new Uint32Array(2)).join("")}`;
}

// What one tab remembers over a reload.
export const recall = (name) => attempt(() => JSON.parse(sessionStorage.getItem(PREFIX + name)));
export const remember = (name, value) => attempt(() => sessionStorage.setItem(PREFIX + name, JSON.stringify(value)));

// What the browser remembers for good.
export const preferred = (name) => attempt(() => JSON.parse(localStorage.getItem(`preferred ${name}`)));
export const prefer = (name, value) => attempt(() => localStorage.setItem(`preferred ${name}`, JSON.stringify(value)));

function attempt(action) {
  try {
    return action();
  } catch {
    return null;
  }
}
