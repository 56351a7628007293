// Who publishes and who subscribes to each class.

import { declarationsOf, shortPath } from "./api.js";
import { address, card, count, html, muted, name, nothing, patch, pill, table } from "./dom.js";

/** @typedef {import("./api.js").Declaration} Declaration */
/** @typedef {import("./api.js").Class} Class */

const [SHOWN_FEDERATES, SHOWN_CLASSES] = [24, 300];

/**
 * @param {Class[]} classes
 * @param {number} handle
 * @returns {number[]} The class and its superclasses.
 */
export function ancestry(classes, handle) {
  const levels = [];
  for (let /** @type {number | null | undefined} */ level = handle; level; level = classes[level - 1]?.parent) levels.push(level);
  return levels;
}

/**
 * The classes that are sent and reach nobody, and those that are wanted and come from nobody.
 * @param {Class[]} classes
 * @param {Declaration[]} declarations
 * @returns {(handle: number, own: Declaration[]) => import("./dom.js").Child}
 */
function mismatches(classes, declarations) {
  const subscribed = new Set(declarations.filter((it) => !it.publishes).map((it) => it.class));
  const published = new Set(declarations.filter((it) => it.publishes).map((it) => it.class));
  const supplied = new Set([...published].flatMap((handle) => ancestry(classes, handle)));
  return (handle, own) => {
    if (classes[handle - 1]?.path.includes(".HLAmanager.")) return null;
    if (own.some((it) => it.publishes) && !ancestry(classes, handle).some((level) => subscribed.has(level))) return pill("warn", "no subscriber");
    return !supplied.has(handle) && pill("warn", "no publisher");
  };
}

/** @type {(declaration: Declaration) => HTMLElement} */
function mark({ publishes, attributes }) {
  const element = pill(publishes ? "accent" : "good", publishes ? "pub" : "sub");
  if (attributes) element.title = `${attributes.length} attributes`;
  return element;
}

/**
 * @param {string} federation
 * @returns {import("./api.js").View}
 */
export function declarationsView(federation) {
  const [filter, body] = [html("input", { type: "search", placeholder: "Find a class or a federate", "aria-label": "Filter", size: 32 }), html("div", { class: "stack" })];
  const root = html("div", { class: "stack" }, html("div", { class: "toolbar" }, filter), body);
  const load = declarationsOf(federation);
  const refresh = async () => {
    const [model, { federates, declarations, partial }] = await load();
    const matches = (/** @type {string} */ text) => text.toLowerCase().includes(filter.value.trim().toLowerCase());
    const named = federates.filter(([, federate]) => matches(federate));
    const columns = (named.length ? named : federates).slice(0, SHOWN_FEDERATES);
    /** @type {(kind: "objects" | "interactions", title: string) => HTMLElement} */
    const matrix = (kind, title) => {
      const [classes, own] = [model[kind], declarations.filter((it) => (it.attributes === null) === (kind === "interactions"))];
      const mismatch = mismatches(classes, own);
      const groups = [...Map.groupBy(own, (it) => it.class)].map(([handle, group]) => ({ handle, group, path: shortPath(classes[handle - 1]) }));
      const wanted = groups.filter(({ path }) => named.length || matches(path)).sort((a, b) => a.path.localeCompare(b.path));
      const rows = wanted.slice(0, SHOWN_CLASSES).map(({ handle, group, path }) => ({
        cells: [
          [html("a", { href: address({ federation, view: "classes", kind, class: handle }) }, name(path)), " ", !partial && mismatch(handle, group)],
          ...columns.map(([federate]) => group.filter((it) => it.federate === federate).map(mark)),
        ],
      }));
      const isCut = partial || wanted.length > rows.length || federates.length > columns.length;
      const note = isCut && `${rows.length} of ${count(groups.length)} classes, ${columns.length} of ${count(federates.length)} federates`;
      const heads = columns.map(([, federate]) => /** @type {[HTMLElement]} */ ([name(federate)]));
      return card(title, note, rows.length ? table([["Class"], ...heads], rows, "matrix") : nothing("None is published or subscribed to."));
    };
    patch(body, matrix("objects", "Object classes"), matrix("interactions", "Interaction classes"),
      partial && muted("There are too many declarations to list them all."));
  };
  return { root, period: 1000, refresh };
}
