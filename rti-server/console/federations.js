// The list of federations.

import { STALL_MS, ask } from "./api.js";
import { address, card, count, duration, html, logical, muted, name, nothing, patch, pill, table } from "./dom.js";

/** @type {(federation: import("./api.js").Summary) => import("./dom.js").Child[]} */
function state({ holdup, federates }) {
  if (!holdup || holdup.waited_ms < STALL_MS) return [federates ? pill("good", "running") : pill("muted", "empty")];
  const cause = holdup.blocker === null ? [] : [" by ", name(holdup.blocker)];
  return [pill("bad", "held back"), ...cause, muted(` for ${duration(holdup.waited_ms)}`)];
}

/** @returns {import("./api.js").View} */
export function federationsView() {
  const root = html("div");
  const refresh = async () => {
    const { federations, elsewhere, version } = await ask("federations");
    const link = (/** @type {string} */ federation) =>
      html("a", { href: address({ federation }) }, html("b", {}, name(federation || "(no name)")));
    const rows = federations.map((it) => ({
      cells: [
        link(it.name),
        state(it), count(it.federates), count(it.objects), count(it.modules), logical(it.time), duration(it.age_ms),
      ],
    }));
    rows.push(...elsewhere.map((federation) => ({ cells: [link(federation), [muted("not on this node")]] })));
    const numbers = ["Federates", "Objects", "Modules", "Logical time", "Age"];
    const body = rows.length
      ? table([["Federation"], ["State"], ...numbers.map((title) => /** @type {[string, string]} */ ([title, "number"]))], rows)
      : nothing("No federation is running. One appears here as soon as a federate creates it.");
    patch(root, card("Federations", `Partita ${version}`, body));
  };
  return { root, period: 500, refresh };
}
