// Objects with their owners and decoded values, a page at a time.

import { ask, declarationsOf, shortPath } from "./api.js";
import { inTreeOrder } from "./classes.js";
import { ancestry } from "./declarations.js";
import { address, card, count, duration, html, list, muted, name, nothing, patch, table, visible } from "./dom.js";

/** @typedef {import("./api.js").Instance} Instance */
/** @typedef {import("./api.js").Attribute} Attribute */
/** @typedef {import("./api.js").Query} Query */

const SUMMARY_LETTERS = 200;

/** @type {(object: Instance) => string} */
const summary = (object) =>
  object.attributes.filter((it) => it.value !== null).map((it) => `${it.name} = ${it.value}`).join(",  ").slice(0, SUMMARY_LETTERS);

/** @type {(attribute: Attribute) => import("./dom.js").Child[]} */
function value({ value, fault, owner, name: attribute }) {
  if (value === null) return [muted(owner === null || attribute === "HLAprivilegeToDeleteObject" ? "" : "no update yet")];
  return [html("span", { class: "code value" }, visible(value)), fault && html("div", { class: "warn" }, "Not decoded: ", name(fault))];
}

/** @type {(object: Instance, path: string) => HTMLElement} */
function detail(object, path) {
  const rows = object.attributes.map((it) => ({
    cells: [name(it.name), it.owner === null ? muted("nobody") : name(it.owner), value(it), muted(it.age_ms === null ? "" : duration(it.age_ms))],
  }));
  return card(name(object.name), name(path), table([["Attribute"], ["Owner"], ["Value"], ["Age", "number"]], rows));
}

/**
 * @param {string} federation
 * @returns {import("./api.js").View}
 */
export function objectsView(federation) {
  const search = html("input", { type: "search", placeholder: "Find an object by name", "aria-label": "Name", size: 28 });
  const classes = html("select", { "aria-label": "Class" });
  const askOwners = html("button", { id: "ask", title: "Sends provideAttributeValueUpdate for the objects on this page" }, "Ask the owners for values");
  const [back, on, body] = [html("button", {}, "Previous"), html("button", { id: "next" }, "Next"), html("div", { class: "browser reversed" })];
  const toolbar = html("div", { class: "toolbar" }, search, classes, html("span", { class: "grow" }), askOwners, back, on);
  const load = declarationsOf(federation);
  /** @type {Query[]} Where each page after the first starts, up to the one that is shown. */
  let starts = [];
  /** @type {Query | null} */
  let next = null;
  /** @type {Query} */
  let query = { federation };
  const changed = () => toolbar.dispatchEvent(new Event("input", { bubbles: true }));
  search.addEventListener("input", () => (starts = []));
  classes.addEventListener("input", () => {
    starts = [];
    location.hash = address({ federation, view: "objects", class: classes.value });
  });
  back.addEventListener("click", () => starts.pop() && changed());
  on.addEventListener("click", () => next && starts.at(-1) !== next && starts.push(next) && changed());
  // A failure shows at the next refresh, which fails in the same way.
  askOwners.addEventListener("click", () => ask("ask", query).then(changed, changed));

  /** @param {URLSearchParams} place */
  const refresh = async (place) => {
    const chosenClass = Number(place.get("class"));
    query = { federation, search: search.value, ...(chosenClass ? { class: chosenClass } : {}), ...starts.at(-1) };
    const page = await ask("objects", query);
    const [model, { instances }] = await load();
    next = page.next;
    [back.disabled, on.disabled, askOwners.disabled] = [!starts.length, !next, !page.objects.length];

    /** @type {Map<number, number>} */
    const totals = new Map();
    for (const [handle, number] of instances.filter(([handle]) => !model.objects[handle - 1]?.mim)) {
      for (const level of ancestry(model.objects, handle)) totals.set(level, (totals.get(level) ?? 0) + number);
    }
    const offered = inTreeOrder(model.objects).filter(({ handle, depth }) => depth && (totals.has(handle) || handle === chosenClass));
    patch(classes, html("option", { value: 0 }, "All classes"), offered.map(({ handle, of }) => html("option", { value: handle }, visible(shortPath(of)))));
    if (classes.value !== String(chosenClass)) classes.value = String(chosenClass);

    const path = (/** @type {Instance} */ object) => shortPath(model.objects[object.class - 1]);
    const chosen = page.objects.find((it) => it.handle === Number(place.get("object"))) ?? page.objects[0];
    const rows = page.objects.map((it) => ({
      class: it === chosen && "chosen",
      cells: [
        html("a", { href: address({ federation, view: "objects", class: chosenClass, object: it.handle }) }, name(it.name)),
        html("span", { title: path(it) }, name(model.objects[it.class - 1]?.name ?? "")),
        list([...new Set(it.attributes.flatMap(({ owner }) => owner ?? []))]),
        html("span", { class: "code" }, visible(summary(it))),
      ],
    }));
    const note = `${count(totals.get(chosenClass || 1) ?? 0)} in all${next || starts.length ? `, page ${starts.length + 1}` : ""}`;
    patch(body,
      card("Objects", note, rows.length ? table([["Name", "clip"], ["Class", "clip"], ["Owners", "clip"], ["Values", "half clip"]], rows, "even") : nothing("No object is here.")),
      chosen && html("div", { class: "sticky" }, detail(chosen, path(chosen))));
  };
  const hint = muted("The server keeps values only for the objects on this page, from the moment that they are shown.");
  return { root: html("div", { class: "stack" }, toolbar, body, hint), period: 500, refresh };
}
