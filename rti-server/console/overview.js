// One federation: who is in it, who holds back time, and how much is sent.

import { STALL_MS, ask } from "./api.js";
import { WINDOW_MS, lineChart } from "./chart.js";
import { FINAL_TIME, card, count, duration, html, list, logical, muted, name, nothing, patch, pill, table } from "./dom.js";

/** @typedef {import("./api.js").Overview} Overview */
/** @typedef {import("./api.js").Federate} Federate */
/** @typedef {import("./dom.js").Child} Child */
/** @typedef {{ at: number, times: Map<number, number>, rates: number[] | null }} Sample */

const [CHARTED_FEDERATES, LISTED_FEDERATES, LISTED_HOLDUPS, COLOURS] = [8, 200, 3, 8];

/** More than this unsent means that a federate is not reading. */
const BACKLOG_BYTES = 1 << 20;

const FLOWS = /** @type {const} */ ([
  ["updates_sent", "Updates"],
  ["reflections_received", "Reflections"],
  ["interactions_sent", "Interactions"],
  ["interactions_received", "Receptions"],
]);

/** @type {(tone: string, title: Child[], ...detail: Child[]) => HTMLElement} */
const verdict = (tone, title, ...detail) =>
  html("div", { class: `verdict ${tone}` }, html("h2", {}, title), html("p", {}, detail));

/** @type {(holdup: import("./api.js").Holdup, overview: Overview) => HTMLElement} */
function explain({ blocker, bound, open, waiting, waited_ms }, overview) {
  const waited = `This has lasted ${duration(waited_ms)}.`;
  const federate = overview.federates.find((it) => it.name === blocker);
  if (!federate) {
    const cause = overview.save ? "the save" : overview.restore ? "the restore" : "a first time-regulating federate, as the FOM demands";
    return verdict("warn", [...list(waiting), " cannot advance"], `No regulator holds them back: they wait for ${cause}. ${waited}`);
  }
  const trouble = !federate.connected ? " Its connection has ended, and the server waits for it to resume."
    : federate.unsent_bytes > BACKLOG_BYTES ? " It is not reading its callbacks." : "";
  return verdict("bad", [name(federate.name), " holds back ", ...list(waiting)],
    `It is at time ${logical(federate.time)} and has not asked to advance, so it may still send ${open ? "after" : "at"} ${logical(bound)}. ${waited}${trouble}`);
}

/** @type {(overview: Overview, stalls: import("./api.js").Holdup[]) => Child[]} */
function verdicts(overview, stalls) {
  /** @type {(what: string, pending: import("./api.js").Pending | null) => Child} */
  const awaits = (what, pending) => pending && verdict("warn", [`The ${what} `, name(pending.label), " is not finished"],
    ...(pending.awaited_count ? ["It waits for ", ...list(pending.awaited, pending.awaited_count), "."] : ["It is being written."]));
  const all = [
    ...stalls.slice(0, LISTED_HOLDUPS).map((holdup) => explain(holdup, overview)),
    awaits("save", overview.save),
    awaits("restore", overview.restore),
    ...overview.points.slice(0, LISTED_HOLDUPS).map((point) => awaits("synchronization point", point)),
  ].filter(Boolean);
  const slowest = overview.holdups[0]?.blocker;
  const detail = typeof slowest === "string" ? [name(slowest), " sets the pace at this moment."] : ["No federate is waiting for a grant at this moment."];
  return all.length ? all : [verdict("good", ["Nothing is stuck"], ...detail)];
}

/** @type {(federate: Federate, blockers: Set<string | null>, isHeld: boolean) => Child[]} */
function state(federate, blockers, isHeld) {
  if (federate.observer) return [pill("muted", "observer")];
  const trouble = !federate.connected ? pill("bad", "disconnected") : federate.unsent_bytes > BACKLOG_BYTES && pill("warn", "not reading");
  if (blockers.has(federate.name)) return [pill("bad", "holds back time"), trouble];
  if (!isHeld) return [trouble || pill("good", "running")];
  const causes = federate.waiting_for.filter((other) => blockers.has(other));
  return [trouble, pill("warn", "waiting"), muted(` to reach ${logical(federate.requested_time)}`, causes.length > 0 && ", for ", ...list(causes))];
}

/** @type {(federate: Federate) => string} */
const role = ({ regulating, constrained }) =>
  regulating && constrained ? "both" : regulating ? "regulating" : constrained ? "constrained" : "–";

/** @type {(federate: Federate) => string} */
const colour = (federate) => `c${(federate.handle - 1) % COLOURS}`;

/** @type {(federate: Federate) => boolean} */
const isInTime = (federate) => federate.regulating || federate.constrained;

/** What the page has seen of a federation in the last minute. The server keeps no history. */
class History {
  /** @type {Sample[]} */
  samples = [];
  /** @type {Overview[]} The last second or so, which rates are taken over. */
  recent = [];

  /** @param {Overview} overview */
  add(overview) {
    const at = overview.age_ms;
    // A federation of the same name may have taken this one's place.
    if (at < (this.samples.at(-1)?.at ?? 0)) [this.samples, this.recent] = [[], []];
    this.recent = [...this.recent.slice(-3), overview];
    this.earlier = new Map(this.recent[0]?.federates.map((federate) => [federate.handle, federate]));
    this.seconds = (at - (this.recent[0]?.age_ms ?? at)) / 1000;
    const members = overview.federates.filter((federate) => !federate.observer);
    const rates = this.seconds ? FLOWS.map(([flow]) => members.reduce((sum, it) => sum + this.rate(it, flow), 0)) : null;
    const times = new Map(members.filter(isInTime).map((federate) => [federate.handle, federate.time]));
    this.samples = [...this.samples.filter((sample) => at - sample.at < WINDOW_MS), { at, times, rates }];
  }

  /**
   * @param {Federate} federate
   * @param {typeof FLOWS[number][0]} flow
   * @returns {number}
   */
  rate(federate, flow) {
    return this.seconds ? Math.max(federate[flow] - (this.earlier?.get(federate.handle)?.[flow] ?? 0), 0) / this.seconds : 0;
  }

  /**
   * @param {(sample: Sample) => number | undefined} pick
   * @returns {[number, number][]}
   */
  points(pick) {
    return this.samples.flatMap((sample) => {
      const value = pick(sample);
      return value === undefined || value >= FINAL_TIME ? [] : [[sample.at, value]];
    });
  }
}

/** @type {(overview: Overview, history: History) => HTMLElement} */
function figures(overview, history) {
  const members = overview.federates.filter((federate) => !federate.observer);
  const times = members.filter(isInTime).map((federate) => federate.time);
  const [updates = 0, , interactions = 0] = history.samples.at(-1)?.rates ?? [];
  return html("div", { class: "card figures" }, [
    ["Federates", count(members.length)],
    ["Logical time", logical(times.length ? Math.min(...times) : null)],
    ["Objects", count(overview.objects)],
    ["Updates/s", count(updates)],
    ["Interactions/s", count(interactions)],
    ["Running for", duration(overview.age_ms)],
  ].map(([title, value]) => html("div", {}, muted(title), html("b", {}, value))));
}

/** @type {(federates: Federate[], blockers: Set<string | null>, held: Set<string>, history: History) => HTMLElement} */
function federatesCard(federates, blockers, held, history) {
  const blocks = (/** @type {Federate} */ federate) => blockers.has(federate.name);
  const rows = federates.slice(0, LISTED_FEDERATES).map((it) => ({
    class: blocks(it) && "blocker",
    cells: [
      html("span", { title: `${it.type}, from ${it.host}` }, html("i", { class: `swatch ${blocks(it) ? "bad" : it.observer ? "muted" : colour(it)}` }), name(it.name)),
      state(it, blockers, held.has(it.name)), role(it), logical(isInTime(it) ? it.time : null), logical(it.lookahead),
      count(history.rate(it, "updates_sent") + history.rate(it, "interactions_sent")),
      count(history.rate(it, "reflections_received") + history.rate(it, "interactions_received")),
      count(it.queued),
    ],
  }));
  const note = federates.length > rows.length && `the first ${rows.length} of ${count(federates.length)}, any blocker first`;
  return card("Federates", note, rows.length ? table([
    ["Name", "name clip"], ["State", "wide clip"], ["Time role"], ["Time", "number"], ["Lookahead", "number"],
    ["Sent/s", "number"], ["Received/s", "number"], ["Queued", "number"],
  ], rows, "fixed") : nothing("No federate has joined."));
}

/**
 * @param {string} federation
 * @returns {import("./api.js").View}
 */
export function overviewView(federation) {
  const [top, timeBox, trafficBox, bottom] = [html("div", { class: "stack" }), html("div"), html("div"), html("div")];
  const root = html("div", { class: "stack" }, top, html("div", { class: "columns" }, timeBox, trafficBox), bottom);
  const history = new History();
  const refresh = async () => {
    const overview = await ask("overview", { federation });
    history.add(overview);
    const stalls = overview.holdups.filter((holdup) => holdup.waited_ms >= STALL_MS);
    const blockers = new Set(stalls.map((holdup) => holdup.blocker));
    const blocks = (/** @type {Federate} */ federate) => blockers.has(federate.name);
    const federates = overview.federates.toSorted((a, b) => Number(blocks(b)) - Number(blocks(a)));
    patch(top, html("div", { class: "stack", id: "verdicts" }, verdicts(overview, stalls)), figures(overview, history));
    patch(bottom, federatesCard(federates, blockers, new Set(stalls.flatMap((holdup) => holdup.waiting)), history));

    const [now, inTime] = [overview.age_ms, federates.filter((it) => isInTime(it) && it.time < FINAL_TIME)];
    const clocks = inTime.slice(0, CHARTED_FEDERATES).map((it) =>
      ({ label: it.name, style: blocks(it) ? "marked" : colour(it), points: history.points((sample) => sample.times.get(it.handle)) }));
    const stalledFor = Math.max(0, ...stalls.map((holdup) => holdup.waited_ms));
    patch(timeBox, card("Logical time", inTime.length > clocks.length ? `${clocks.length} of ${count(inTime.length)} federates` : overview.time_implementation,
      clocks.length ? lineChart({ title: "Logical times", series: clocks, now, width: timeBox.clientWidth, format: logical, stalledFor })
        : html("div", { class: "chart empty" }, "No federate is time regulating or constrained.")));
    const flows = FLOWS.map(([, label], index) => ({ label, style: `c${index}`, points: history.points((sample) => sample.rates?.[index]) }));
    patch(trafficBox, card("Traffic", "messages a second",
      lineChart({ title: "Traffic", series: flows, now, width: trafficBox.clientWidth, format: count, fromZero: true })));
  };
  return { root, period: 300, refresh };
}
