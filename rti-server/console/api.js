// The server's answers, and how to ask for them.

/**
 * @typedef {{ blocker: string | null, bound: number | null, open: boolean, waiting: string[], waited_ms: number }} Holdup
 * @typedef {{ label: string, awaited: string[], awaited_count: number }} Pending
 * @typedef {{ name: string, age_ms: number, federates: number, objects: number, modules: number,
 *   time: number | null, holdup: Holdup | null }} Summary
 * @typedef {{ handle: number, name: string, type: string, host: string, observer: boolean, regulating: boolean,
 *   constrained: boolean, time: number, lookahead: number | null, requested_time: number | null, waited_ms: number,
 *   waiting_for: string[], queued: number, updates_sent: number, reflections_received: number,
 *   interactions_sent: number, interactions_received: number, unsent_bytes: number, connected: boolean }} Federate
 * @typedef {{ name: string, time_implementation: string, age_ms: number, modules: number, objects: number,
 *   federates: Federate[], holdups: Holdup[], points: Pending[], save: Pending | null, restore: Pending | null }} Overview
 * @typedef {{ name: string, module: string, semantics: string | null, handling?: string }} Item
 * @typedef {Item & { path: string, parent: number | null, mim: boolean, members: number[] }} Class
 * @typedef {Item & { datatype: string | null }} Member
 * @typedef {{ modules: { name: string, supplier: string | null }[], objects: Class[], interactions: Class[],
 *   attributes: Member[], parameters: Member[] }} Model
 * @typedef {{ federate: number, class: number, attributes: number[] | null, publishes: boolean }} Declaration
 * @typedef {{ federates: [number, string][], declarations: Declaration[], partial: boolean,
 *   instances: [number, number][], modules: number }} Declarations
 * @typedef {{ name: string, owner: string | null, value: string | null, fault: string | null,
 *   age_ms: number | null }} Attribute
 * @typedef {{ handle: number, name: string, class: number, attributes: Attribute[] }} Instance
 * @typedef {Record<string, string | number>} Query
 * @typedef {{ objects: Instance[], next: Query | null }} Page
 * @typedef {{ federations: { version: string, federations: Summary[], elsewhere: string[] }, overview: Overview, model: Model,
 *   declarations: Declarations, objects: Page, ask: null }} Answers
 */

/**
 * One view of the console. `refresh` is called again and again, no more often than each `period` milliseconds.
 * @typedef {{ root: HTMLElement, period: number, refresh: (place: URLSearchParams) => Promise<void> }} View
 */

/** A wait longer than this is a stall. */
export const STALL_MS = 1000;

const PATIENCE_MS = 10000;

export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** The credentials are kept nowhere else, so that no cookie or storage can give them away. */
const headers = new Headers();

/**
 * @param {string} user
 * @param {string} secret
 */
export function signIn(user, secret) {
  const bytes = new TextEncoder().encode(`${user}:${secret}`);
  headers.set("Authorization", `Basic ${btoa(String.fromCharCode(...bytes))}`);
}

/** @type {() => boolean} */
export const isSignedIn = () => headers.has("Authorization");

/**
 * @template {keyof Answers} Route
 * @param {Route} route
 * @param {Query} query
 * @returns {Promise<Answers[Route]>}
 */
export async function ask(route, query = {}) {
  const search = new URLSearchParams(Object.entries(query).map(([key, value]) => [key, String(value)]));
  const [method, signal] = [route === "ask" ? "POST" : "GET", AbortSignal.timeout(PATIENCE_MS)];
  const response = await fetch(`api/${route}?${search}`, { method, headers, signal });
  if (!response.ok) throw new Refusal(response.status, (await response.text()).trim());
  return JSON.parse((await response.text()) || "null");
}

/**
 * Gives a function that asks for the declarations, and for the model only when that has changed.
 * @param {string} federation
 * @returns {() => Promise<[Model, Declarations]>}
 */
export function declarationsOf(federation) {
  /** @type {Model | undefined} */
  let model;
  return async () => {
    const declarations = await ask("declarations", { federation });
    if (model?.modules.length !== declarations.modules) model = await ask("model", { federation });
    return [model, declarations];
  };
}

/** @type {(of: Class | undefined) => string} */
export const shortPath = (of) => of?.path.slice(of.path.indexOf(".") + 1) ?? "";
