// Shows the view that the address names, keeps it fresh, and says so when it cannot.
//
// A view is made by a function of (query, settings, access), and is { title, content, refresh }.

import { actionsView } from "./actions.js";
import { RequestError, get } from "./api.js";
import { empty, options } from "./dom.js";
import { fleetView } from "./fleet.js";
import { pastView } from "./past.js";
import { qualityView } from "./quality.js";
import { signInCard } from "./signin.js";
import { siteView } from "./site.js";
import { dateAndClock, keepZone, zone, zones } from "./time.js";

const VIEWS = new Map(
  Object.entries({ fleet: fleetView, site: siteView, past: pastView, quality: qualityView, actions: actionsView }),
);
const REFRESH_MS = 2000;
const [main, problem, clock, zoneChoice] = ["main", "#problem", "#clock", "#zone"].map((name) =>
  document.querySelector(name),
);

let view = null;
let wake = () => {};
let isDue = false;

async function open() {
  const hash = location.hash;
  const [name, query] = hash.slice(1).split("?");
  for (const link of document.querySelectorAll("header nav a"))
    link.ariaCurrent = link.hash === `#${name || "fleet"}` ? "page" : null;
  const access = await get("access");
  const locked = () => ({
    title: "Sign in",
    content: [signInCard("From here, reading needs the console's token.")],
    refresh() {},
  });
  const made =
    access.has_token && !access.may_read
      ? locked()
      : (VIEWS.get(name) ?? fleetView)(Object.fromEntries(new URLSearchParams(query)), await get("settings"), access);
  if (hash !== location.hash) return;
  for (const plot of main.querySelectorAll(".plot")) Plotly.purge(plot);
  main.replaceChildren(...made.content);
  document.title = `${made.title} · windfan`;
  scrollTo(0, 0);
  view = made;
}

function showProblem(error) {
  if (!(error instanceof RequestError)) reportError(error);
  if (error.status === 401) view = null;
  if (!view) main.replaceChildren(empty("There is nothing to show."));
  const isPassing = !(error.status >= 400 && error.status < 500);
  problem.textContent = `${error.message.replace(/\.?$/, ".")}${isPassing ? " What is shown is not up to date. Trying again…" : ""}`;
  problem.hidden = false;
}

function refreshNow() {
  isDue = true;
  wake();
}

async function keepFresh() {
  for (;;) {
    isDue = false;
    try {
      if (!view) await open();
      if (!document.hidden) await view?.refresh();
      problem.hidden = true;
    } catch (error) {
      showProblem(error);
    }
    if (!isDue) await new Promise((resolve) => setTimeout((wake = resolve), REFRESH_MS));
  }
}

zoneChoice.append(...options(zones));
zoneChoice.value = zone;
zoneChoice.addEventListener("change", () => {
  keepZone(zoneChoice.value);
  location.reload();
});
addEventListener("hashchange", () => {
  view = null;
  refreshNow();
});
addEventListener("now", ({ detail }) => (clock.textContent = dateAndClock(detail)));
addEventListener("problem", ({ detail }) => showProblem(detail));
for (const event of ["refresh", "visibilitychange"]) addEventListener(event, refreshNow);
keepFresh();
