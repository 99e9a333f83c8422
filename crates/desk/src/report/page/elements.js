// Makes elements, and writes numbers. Strings only ever become text nodes, so no name is markup.

/** Okabe and Ito's colour-blind-safe palette, with grey for its yellow, which is lost on white. */
const PALETTE = ["#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#3d3d3d", "#999999"];

const byId = (id) => document.getElementById(id);

function set(element, attributes, children = []) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const html = (tag, attributes, ...children) => set(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  set(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);

const fixed = (value, decimals) => value?.toFixed(decimals) ?? "–";
const interval = (bounds) => bounds?.map((bound) => bound.toFixed(2)).join("–") ?? "–";
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function shortened(name, most = 24) {
  const letters = [...name];
  // Both ends stay, since numbered nodes differ only at the last.
  return letters.length <= most ? name : [...letters.slice(0, most - 7), "…", ...letters.slice(-6)].join("");
}

/** As m:ss, or h:mm:ss. */
function clock(seconds) {
  const pad = (part) => String(part).padStart(2, "0");
  const [h, m, s] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  return h ? `${h}:${pad(m)}:${pad(s)}` : `${m}:${pad(s)}`;
}

/** Of two boxes, each one line of text high. */
const overlap = (a, b) => Math.abs(a.y - b.y) < 14 && a.x < b.x + b.width + 3 && b.x < a.x + a.width + 3;

/** The largest of 1, 2 and 5 times a power of ten that is no more than `limit`. */
function roundBelow(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((factor) => factor * power <= limit) ?? 1);
}
