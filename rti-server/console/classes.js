// The class tree with each class's module, and one class in detail.

import { declarationsOf, shortPath } from "./api.js";
import { ancestry } from "./declarations.js";
import { address, card, count, html, list, muted, name, nothing, patch, table } from "./dom.js";

/** @typedef {import("./api.js").Model} Model */
/** @typedef {import("./api.js").Class} Class */
/** @typedef {import("./api.js").Declarations} Declarations */
/** @typedef {"objects" | "interactions"} Kind */

const SHOWN_CLASSES = 1000;

/**
 * @param {Class[]} classes
 * @returns {{ handle: number, of: Class, depth: number }[]} Each class after its parent.
 */
export function inTreeOrder(classes) {
  const children = Map.groupBy(classes.map((of, index) => ({ handle: index + 1, of })), (it) => it.of.parent);
  /** @type {(parent: number | null, depth: number) => ReturnType<typeof inTreeOrder>} */
  const below = (parent, depth) => (children.get(parent) ?? []).flatMap((it) => [{ ...it, depth }, ...below(it.handle, depth + 1)]);
  return below(null, 0);
}

/** @type {(federation: string, model: Model, all: Declarations, kind: Kind, handle: number) => HTMLElement} */
function detail(federation, model, all, kind, handle) {
  const [of, levels, federates] = [model[kind][handle - 1], ancestry(model[kind], handle), new Map(all.federates)];
  if (!of) return html("div", { class: "card" }, nothing("Choose a class."));
  const own = all.declarations.filter((it) => (it.attributes === null) === (kind === "interactions"));
  const reaching = own.filter((it) => (it.publishes ? it.class === handle : levels.includes(it.class)));
  /** @type {(publishes: boolean, member?: number) => import("./dom.js").Child[]} */
  const who = (publishes, member) => {
    const found = reaching.filter((it) => it.publishes === publishes && (member === undefined || it.attributes?.includes(member)));
    return found.length ? list([...new Set(found.map((it) => federates.get(it.federate) ?? ""))]) : [muted("nobody")];
  };
  const members = of.members.flatMap((id) => {
    const member = model[kind === "objects" ? "attributes" : "parameters"][id - 1];
    if (!member) return [];
    const title = html("span", { title: member.semantics }, name(member.name));
    const datatype = [html("code", {}, name(member.datatype ?? "")), html("div", { class: "muted handling" }, member.handling && name(member.handling))];
    return [{ cells: kind === "objects" ? [title, datatype, who(true, id), who(false, id)] : [title, datatype] }];
  });
  const about = html("p", {}, of.semantics && [name(of.semantics), html("br")], kind === "objects"
    ? html("a", { href: address({ federation, view: "objects", class: handle }) }, "Show its objects")
    : [name(of.handling ?? ""), ". Published by ", ...who(true), "; subscribed to by ", ...who(false), "."]);
  return card(name(shortPath(of)), name(of.module), about, members.length > 0 &&
    table(kind === "objects" ? [["Attribute"], ["Datatype"], ["Published by"], ["Subscribed to by"]] : [["Parameter"], ["Datatype"]], members));
}

/**
 * @param {string} federation
 * @returns {import("./api.js").View}
 */
export function classesView(federation) {
  const filter = html("input", { type: "search", placeholder: "Find a class or a module", "aria-label": "Filter", size: 32 });
  const [withMom, body] = [html("input", { type: "checkbox" }), html("div", { class: "browser" })];
  const root = html("div", { class: "stack" }, html("div", { class: "toolbar" }, filter, html("label", {}, withMom, " Show the MOM")), body);
  const load = declarationsOf(federation);
  /** @param {URLSearchParams} place */
  const refresh = async (place) => {
    const [model, all] = await load();
    const chosenKind = place.get("kind") === "interactions" ? "interactions" : "objects";
    const chosen = Number(place.get("class") ?? model.objects.findIndex((of) => !of.mim) + 1);
    const [instances, search] = [new Map(all.instances), filter.value.trim().toLowerCase()];
    /** @type {(kind: Kind, title: string) => HTMLElement} */
    const tree = (kind, title) => {
      const classes = inTreeOrder(model[kind]).filter(({ of }) => withMom.checked || !of.path.includes(".HLAmanager"));
      const found = classes.filter(({ of }) => `${of.path} ${of.module}`.toLowerCase().includes(search));
      const kept = new Set(found.flatMap(({ handle }) => ancestry(model[kind], handle)));
      const rows = classes.filter(({ handle }) => kept.has(handle)).slice(0, SHOWN_CLASSES).map(({ handle, of, depth }) => ({
        class: kind === chosenKind && handle === chosen && "chosen",
        cells: [
          [
            ...Array.from({ length: depth }, () => html("i")),
            html("a", { href: address({ federation, view: "classes", kind, class: handle }) }, name(of.name)),
            kind === "objects" && instances.has(handle) && muted(` ×${count(instances.get(handle) ?? 0)}`),
          ],
          muted(name(of.module)),
        ],
      }));
      const note = rows.length < classes.length ? `${count(rows.length)} of ${count(classes.length)}` : count(classes.length);
      return card(title, note, table([["Class", "clip"], ["Module"]], rows, "tree"));
    };
    const modules = model.modules.map((it) => ({ cells: [name(it.name), muted(it.supplier === null ? "the creator" : name(it.supplier))] }));
    patch(body,
      html("div", { class: "stack" }, tree("objects", "Object classes"), tree("interactions", "Interaction classes"),
        card("Modules", count(modules.length), table([["Module"], ["Brought by"]], modules, "tree"))),
      html("div", { class: "sticky" }, detail(federation, model, all, chosenKind, chosen)));
  };
  return { root, period: 1000, refresh };
}
