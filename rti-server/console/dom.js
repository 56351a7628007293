// Building and patching the page. Users' text only ever becomes text nodes and attribute values.

/** @typedef {Node | string | null | false | undefined} Child */
/** @typedef {Record<string, string | number | boolean | null | undefined>} Attributes */

/**
 * @param {Element} element
 * @param {Attributes} attributes
 * @param {(Child | Child[])[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null && value !== undefined && value !== false) element.setAttribute(name, String(value));
  }
  for (const child of children.flat()) if (child) element.append(child);
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {...(Child | Child[])} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function html(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  fill(element, attributes, children);
  return element;
}

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {...(Child | Child[])} children
 * @returns {SVGElement}
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  fill(element, attributes, children);
  return element;
}

/**
 * @param {Element} parent
 * @param {Node[]} wanted
 */
function patchChildren(parent, wanted) {
  const present = [...parent.childNodes];
  wanted.forEach((node, index) => {
    const old = present[index];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (old instanceof Element && node instanceof Element) {
      for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
      for (const { name, value } of node.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
      patchChildren(old, [...node.childNodes]);
    } else if (old.nodeValue !== node.nodeValue) old.nodeValue = node.nodeValue;
  });
  for (const old of present.slice(wanted.length)) old.remove();
}

/**
 * Gives an element new content, but keeps what is unchanged, so that focus, scrolling and selections survive.
 * @param {Element} parent
 * @param {...(Child | Child[])} children
 */
export function patch(parent, ...children) {
  patchChildren(parent, [...html("div", {}, ...children).childNodes]);
}

/**
 * Shows the characters that would hide or reorder text.
 * @param {string} text
 * @returns {string}
 */
export function visible(text) {
  return text.replace(/[\p{Cc}\p{Bidi_Control}\u200b\u2028\u2029\ufeff]/gu, (it) => `\\u{${it.charCodeAt(0).toString(16)}}`);
}

/** @type {(text: string) => HTMLElement} */
export const name = (text) => html("bdi", {}, visible(text));

/** @type {(tone: string, ...text: Child[]) => HTMLElement} */
export const pill = (tone, ...text) => html("span", { class: `pill ${tone}` }, text);

/** @type {(...text: Child[]) => HTMLElement} */
export const muted = (...text) => html("span", { class: "muted" }, text);

/** @type {(...text: Child[]) => HTMLElement} */
export const nothing = (...text) => html("div", { class: "empty" }, text);

/** @type {(title: Child, note: Child, ...body: Child[]) => HTMLElement} */
export const card = (title, note, ...body) =>
  html("section", { class: "card" }, html("div", { class: "head" }, html("h2", {}, title), muted(note)), body);

/**
 * @param {([Child] | [Child, string])[]} columns Each one's heading, and the class of its cells.
 * @param {{ cells: (Child | Child[])[], class?: string | false }[]} rows
 * @param {string} [kind]
 * @returns {HTMLElement}
 */
export function table(columns, rows, kind) {
  const head = html("tr", {}, columns.map(([title, style]) => html("th", { class: style, scope: "col" }, title)));
  const body = rows.map((row) =>
    html("tr", { class: row.class }, row.cells.map((cell, index) => html("td", { class: columns[index]?.[1] }, cell))));
  return html("div", { class: "scroll tall" }, html("table", { class: kind }, html("thead", {}, head), html("tbody", {}, body)));
}

/**
 * The first few names in a sentence.
 * @param {string[]} names
 * @param {number} total
 * @returns {Child[]}
 */
export function list(names, total = names.length) {
  /** @type {Child[]} */
  const parts = names.slice(0, total > 4 ? 3 : 4).map(name);
  if (total > parts.length) parts.push(`${count(total - parts.length)} more`);
  return parts.flatMap((part, index) => [index > 0 && (index === parts.length - 1 ? " and " : ", "), part]);
}

const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const precise = new Intl.NumberFormat("en", { maximumSignificantDigits: 12 });

/** A time from here on stands for "never". */
export const FINAL_TIME = 9e18;

/** @type {(number: number) => string} */
export const count = (number) => whole.format(number);

/** @type {(time: number | null) => string} */
export const logical = (time) => (time === null ? "–" : time >= FINAL_TIME ? "final" : precise.format(time));

/** @type {(milliseconds: number) => string} */
export function duration(milliseconds) {
  const seconds = milliseconds / 1000;
  if (seconds < 60) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min ${Math.floor(seconds % 60)} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/**
 * The address of a view. All that the page shows is in it, so that it can be bookmarked.
 * @param {Record<string, string | number>} place
 * @returns {string}
 */
export function address(place) {
  return `#${new URLSearchParams(Object.entries(place).map(([key, value]) => [key, String(value)]))}`;
}
