// A farm or a region: its newest forecast, and all that helps to judge it.

import { RequestError, get } from "./api.js";
import { Chart } from "./chart.js";
import { badge, card, element, empty, figure, note, options, table, update } from "./dom.js";
import { drawFan, levelOf, quantileNames } from "./fan.js";
import { address, csvButton, placeOf } from "./links.js";
import { episodeTable, orderTable } from "./lists.js";
import { drawCurve, drawRamps, drawRuns } from "./outlook.js";
import { MINUTE, age, clock, dateAndClock, duration } from "./time.js";
import { megawatts, percent, spaced, wind } from "./words.js";

const LISTED = 8;
const STATUSES = {
  no_nwp: "no weather forecast",
  no_scada: "no recent measurement",
  learning: "still learning",
};

export function siteView(query, settings) {
  const { place, horizon, heading } = siteHeading("site", query, settings);
  const asked = () => ({ ...place, horizon: horizon.value });
  const [figures, skill, episodes, orders] = ["figures", "", "", ""].map((kind) => element("div", { class: kind }));
  const [fan, ramps, runs, curve] = ["high", "", "", ""].map((kind) => new Chart(kind));
  const [rampSummary, trouble] = [note(""), element("span", { class: "trouble" })];
  heading.firstChild.after(trouble);

  async function showForecast() {
    const answer = await get("forecast", asked());
    update(figures, keyFigures(answer));
    drawFan(fan, answer);
    rampSummary.textContent = drawRamps(ramps, answer, Object.keys(place)[0]);
    if (place.farm) drawRuns(runs, await get("weather", place), answer);
  }

  const parts = [
    showForecast,
    async () => place.farm && update(trouble, describeState(await get("state", place))),
    async () => update(skill, skillTable(await get("skill", asked()))),
    async () =>
      update(
        episodes,
        episodeTable((await get("episodes", place)).episodes.slice(0, LISTED), "Nothing has been flagged lately."),
      ),
    async () => update(orders, orderTable((await get("orders", place)).orders.slice(0, LISTED), "There are none.")),
    async () => place.farm && drawCurve(curve, (await get("curve", place)).curve),
  ];
  const downloads = [
    csvButton("Forecast CSV", "forecast", asked),
    csvButton("Measurements CSV", "measurements", () => place),
  ];
  const content = [
    heading,
    figures,
    card("Power", downloads, fan.element),
    element(
      "div",
      { class: "pairs" },
      place.farm && [card("Weather runs", null, runs.element), card("Power curve", null, curve.element)],
      card("Ramp risk", null, ramps.element, rampSummary),
      card("Recent skill", null, skill),
    ),
    card("Recent flags", element("a", { href: address("quality", place) }, "All flags"), episodes),
    card("Orders and notes", null, orders),
  ];
  return { title: place.farm ?? place.region, content, refresh: () => Promise.all(parts.map((part) => part())) };
}

// The name, the choice of horizon, and links to the site's views.
export function siteHeading(view, query, settings) {
  const place = placeOf(query);
  const name = place.farm ?? place.region;
  const site = (place.farm ? settings.farms : settings.regions).find(({ id }) => id === name);
  if (!site) throw new RequestError(`The settings have no ${place.region ? "region" : "farm"} "${name ?? ""}".`, 404);
  const onchange = () => location.replace(address(view, { ...place, horizon: horizon.value }));
  const horizon = element(
    "select",
    { "aria-label": "Horizon", onchange },
    options(site.horizons.map((each) => [each, spaced(each)])),
  );
  horizon.value = site.horizons.includes(query.horizon) ? query.horizon : site.horizons[0];
  const links = Object.entries({ site: "Now", past: "Past forecasts", actions: "Actions" }).map(([target, text]) =>
    element(
      "a",
      { href: address(target, { ...place, horizon: horizon.value }), "aria-current": target === view && "page" },
      text,
    ),
  );
  const heading = element(
    "div",
    { class: "heading title" },
    element("h1", {}, name),
    element("nav", {}, links),
    horizon,
  );
  return { place, horizon, heading };
}

function describeState({ state, reasons }) {
  return state === "normal" ? [] : [badge(state), ` ${reasons.map(spaced).join("; ")}`];
}

function keyFigures({ forecast, measurements, capacity_mw: capacity, now }) {
  const last = measurements.at(-1);
  const measured = [
    figure(
      "Last power",
      megawatts(last?.power_mw, capacity),
      last ? `at ${clock(last.time)}, of ${megawatts(capacity)}` : "no recent record",
    ),
    !forecast?.region && figure("Wind", wind(last ?? {}), last ? `${age(last.time, now)} ago` : "no recent record"),
  ];
  if (!forecast) return measured;
  const names = quantileNames(forecast);
  const [low, high] = [names[0], names.at(-1)].map((name) => megawatts(forecast.quantiles[name][0], capacity));
  const range = `${levelOf(names.at(-1)) - levelOf(names[0])} %: ${low.replace(" MW", "")} to ${high}`;
  const [worst] = Object.keys(STATUSES).filter((status) => forecast.status.includes(status));
  const share = percent(forecast.status.filter((status) => status === worst).length / forecast.status.length);
  return [
    ...measured,
    figure(
      `Forecast for ${clock(forecast.time[0])}`,
      megawatts(forecast.mean[0], capacity),
      names.length > 1 ? range : "",
    ),
    figure("Issued", clock(forecast.issued_at), `${age(forecast.issued_at, now)} ago`),
    forecast.farm &&
      figure(
        "Age of weather",
        age(forecast.run_issued_at, now),
        forecast.run_issued_at ? `run of ${dateAndClock(forecast.run_issued_at)}` : "",
      ),
    figure(
      "Forecast status",
      worst ? spaced(worst).replace(/nwp|scada/, (word) => word.toUpperCase()) : "normal",
      worst ? `${STATUSES[worst]}: ${share} of leads` : "at every lead",
      worst ? "warning" : "",
    ),
  ];
}

function skillTable({ by_lead: groups, interval, since }) {
  if (!groups.length) return empty("Skill appears once forecasts can be held against measurements.");
  const rows = groups.map((group) => [
    `to ${duration(group.lead_minutes[1] * MINUTE)}`,
    ...["bias_mw", "mae_mw", "persistence_mae_mw"].map((name) => group[name].toFixed(2)),
    interval ? percent(group.coverage) : "–",
  ]);
  const nominal = interval ? ` About ${levelOf(interval[1]) - levelOf(interval[0])} % should be inside the fan.` : "";
  return [
    table(["Lead", "Bias (MW)", "MAE (MW)", "Persistence MAE (MW)", "Inside fan"], rows, "numbers"),
    note(`Forecasts issued since ${dateAndClock(since)}.${nominal} A few days say little; a backtest says more.`),
  ];
}
