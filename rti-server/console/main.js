// Picks the view that the address names, and keeps it fresh while the page can be seen.

import { Refusal, isSignedIn, signIn } from "./api.js";
import { classesView } from "./classes.js";
import { declarationsView } from "./declarations.js";
import { address, html, name, nothing, patch, pill, visible } from "./dom.js";
import { federationsView } from "./federations.js";
import { objectsView } from "./objects.js";
import { overviewView } from "./overview.js";

const VIEWS = [
  { id: "overview", title: "Overview", make: overviewView },
  { id: "declarations", title: "Publish and subscribe", make: declarationsView },
  { id: "classes", title: "Classes", make: classesView },
  { id: "objects", title: "Objects", make: objectsView },
];

/** The page rests for this many times as long as a refresh took, so that a large federation is asked less often. */
const REST_FACTOR = 4;
const LONGEST_REST_MS = 5000;

/** @type {(id: string) => HTMLElement} */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const [main, login] = [element("view"), /** @type {HTMLFormElement} */ (element("login"))];

/** @type {{ key: string, view: import("./api.js").View } | undefined} */
let shown;
let isDue = false;
let wake = () => {};

/** @type {(place: URLSearchParams) => import("./api.js").View} */
function viewAt(place) {
  const federation = place.get("federation");
  const kind = VIEWS.find(({ id }) => id === place.get("view")) ?? VIEWS[0];
  const key = JSON.stringify([federation, kind?.id]);
  if (shown?.key !== key) {
    shown = { key, view: federation !== null && kind ? kind.make(federation) : federationsView() };
    document.title = federation === null ? "Partita" : `${visible(federation)} – Partita`;
    patch(element("tabs"), federation === null ? [] : [name(federation), ...VIEWS.map(({ id, title }) =>
      html("a", { href: address({ federation, view: id }), "aria-current": id === kind?.id && "page" }, title))]);
  }
  if (!shown.view.root.isConnected) main.replaceChildren(shown.view.root);
  return shown.view;
}

/** @param {unknown} error */
function showFailure(error) {
  if (!(error instanceof Refusal)) {
    console.error(error);
    main.classList.add("stale");
    patch(element("link"), pill("bad", "no answer from the server"));
  } else if (error.status === 401) {
    [login.hidden, main.hidden] = [false, true];
    patch(element("link"));
    patch(element("refusal"), isSignedIn() && visible(error.message));
  } else {
    main.replaceChildren(html("div", { class: "card" }, nothing(visible(error.message), html("br"), html("a", { href: "#" }, "All federations"))));
  }
}

function refreshNow() {
  isDue = true;
  wake();
}

for (const event of ["hashchange", "resize"]) addEventListener(event, refreshNow);
document.addEventListener("visibilitychange", refreshNow);
main.addEventListener("input", refreshNow);
login.addEventListener("submit", (event) => {
  event.preventDefault();
  const fields = new FormData(login);
  signIn(String(fields.get("user")).trim(), String(fields.get("secret")));
  login.reset();
  [login.hidden, main.hidden] = [true, false];
  refreshNow();
});

for (;;) {
  isDue = false;
  const [start, place] = [performance.now(), new URLSearchParams(location.hash.slice(1))];
  const view = viewAt(place);
  // Wrong credentials that were sent again and again would lock the address out.
  if (login.hidden && !document.hidden) {
    await view.refresh(place).then(() => {
      main.classList.remove("stale");
      patch(element("link"), pill("good", "live"));
    }, showFailure);
  }
  const rest = Math.min(Math.max(view.period, REST_FACTOR * (performance.now() - start)), LONGEST_REST_MS);
  if (!isDue) await new Promise((resolve) => setTimeout((wake = () => resolve(null)), rest));
}
