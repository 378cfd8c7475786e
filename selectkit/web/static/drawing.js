// Values to elements. Users' text only ever becomes a text node.

export const $ = (id) => document.getElementById(id);
export const percent = (share) => `${Math.round(100 * share)}%`;
export const rounded = (value) => Number(value.toPrecision(4));
export const sentence = (words) => (words ? `${words[0].toUpperCase()}${words.slice(1)}.` : "");
export const worded = (label) => (label === null ? "skipped" : Array.isArray(label) ? label.join(", ") || "no label" : String(label));

export function element(tag, attributes = {}, ...children) {
  const isDrawn = ["svg", "polyline", "line", "text"].includes(tag);
  const made = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "onclick") made.addEventListener("click", value);
    else if (value !== null) made.setAttribute(name, value);
  }
  made.append(...children.filter((child) => child !== null && child !== false));
  return made;
}

export async function save(response, name) {
  const href = URL.createObjectURL(await response.blob());
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export const breakable = (name) => name.split(/(?<=_)/).flatMap((part, at) => (at ? [element("wbr"), part] : [part]));

export const picture = (row) => element("img", { src: `pictures/${row.id}`, alt: `Picture of row ${row.id}: ${row.picture}` });

// The browser is told to store nothing, so a picture that is fetched ahead is kept as its element.
let ahead = new Map();
export function fetchAhead(rows) {
  const sound = (image) => (image?.complete && !image.naturalWidth ? Object.assign(image, { src: image.src }) : image);
  ahead = new Map(rows.filter((row) => row.picture).map((row) => [row.id, sound(ahead.get(row.id)) ?? picture(row)]));
  return ahead;
}
