// The fleet: totals, the age of each feed, and a tile for each region and farm, those in trouble first.

import { get } from "./api.js";
import { COLOURS, Chart, axis, line, measuredLine } from "./chart.js";
import { badge, button, card, element, empty, figure, searchBox, update } from "./dom.js";
import { address, csvButton, placeOf } from "./links.js";
import { orderTable } from "./lists.js";
import { age, dateAndClock } from "./time.js";
import { counted, megawatts, percent, spaced, wind } from "./words.js";

const STATES = ["fault", "silent", "off", "warning", "waiting", "normal"];
const TILES_AT_FIRST = 48;
const NOTES_SHOWN = 2;
const sum = (rows, name) => rows.reduce((total, row) => total + (row[name] ?? 0), 0);

export function fleetView() {
  const [figures, tiles, regions, notes] = ["figures", "tiles", "tiles", ""].map((kind) =>
    element("div", { class: kind }),
  );
  const chart = new Chart("low");
  const search = searchBox("Find a farm or a fault", showFarms);
  const more = button("", () => showFarms((shown *= 4)));
  const regionCard = card("Regions", null, regions);
  const noteCard = card("Notes for the shift", null, notes);
  let [fleet, shown] = [null, TILES_AT_FIRST];
  more.hidden = regionCard.hidden = noteCard.hidden = true;

  function showFarms() {
    const wanted = search.value.trim().toLowerCase();
    const matches = (farm) =>
      [farm.farm, farm.state, ...farm.reasons.map(spaced)].join("\n").toLowerCase().includes(wanted);
    const farms = (fleet?.farms ?? [])
      .filter(matches)
      .sort((a, b) => STATES.indexOf(a.state) - STATES.indexOf(b.state));
    update(
      tiles,
      farms.length ? farms.slice(0, shown).map((farm) => farmTile(farm, fleet.now)) : empty("No farm matches."),
    );
    more.hidden = farms.length <= shown;
    more.textContent = `Show more (${shown} of ${counted(farms.length, "farm")})`;
  }

  async function refresh() {
    const [answer, { orders }] = await Promise.all([get("fleet"), get("orders")]);
    fleet = answer;
    update(figures, keyFigures(fleet));
    update(
      regions,
      fleet.regions.map((region) => regionTile(region, fleet.now)),
    );
    regionCard.hidden = !fleet.regions.length;
    const written = orders.filter((order) => order.type === "note").slice(0, NOTES_SHOWN);
    update(notes, orderTable(written, ""));
    noteCard.hidden = !written.length;
    showFarms();
    drawTotal(chart, fleet);
  }

  const content = [
    figures,
    noteCard,
    element("div", { class: "totals" }, card("Total power", null, chart.element), regionCard),
    card("Farms", [search, csvButton("CSV", "fleet")], tiles, more),
  ];
  return { title: "Fleet", content, refresh };
}

function keyFigures({ farms, forecast, now }) {
  const capacity = sum(farms, "capacity_mw");
  const reporting = farms.filter((farm) => farm.power_mw != null);
  const troubled = farms.filter((farm) => ["fault", "silent"].includes(farm.state)).length;
  const mean = forecast.mean.length ? forecast.mean.reduce((a, b) => a + b) / forecast.mean.length : null;
  const ahead =
    mean == null ? "no forecast yet" : `next ${age(now, forecast.time.at(-1))}, ${counted(forecast.farms, "farm")}`;
  const feed = (label, name) => {
    const times = farms
      .map((farm) => farm[name])
      .filter(Boolean)
      .sort();
    return figure(
      label,
      age(times.at(-1), now),
      times.length ? `oldest farm's: ${age(times[0], now)}` : "none has come",
    );
  };
  const present = `of ${megawatts(capacity)}, from ${counted(reporting.length, "farm")}`;
  return [
    figure("Power now", megawatts(reporting.length ? sum(reporting, "power_mw") : null, capacity), present),
    figure("Mean forecast", megawatts(mean, capacity), ahead),
    figure("Faulty or silent", String(troubled), `of ${counted(farms.length, "farm")}`, troubled ? "fault" : ""),
    feed("Age of SCADA", "scada_at"),
    feed("Age of weather", "nwp_at"),
    feed("Age of forecast", "forecast_at"),
  ];
}

function drawTotal(chart, { farms, measured, forecast, now }) {
  if (!measured.time.length && !forecast.time.length) {
    chart.say(
      farms.some((farm) => farm.scada_at)
        ? "There are no recent records or forecasts. If history is being replayed, start the console with --clock data."
        : "Nothing has come yet. Check that a worker runs with these settings and this Redis, and that records are published.",
    );
    return;
  }
  const capacity = sum(farms, "capacity_mw");
  const rows = measured.time.map((time, at) => ({ time, mw: measured.power_mw[at], count: measured.farms[at] }));
  const describe = ({ mw, count }) => `${megawatts(mw, capacity)} from ${counted(count ?? 0, "farm")}`;
  const texts = forecast.time.map(
    (time, at) => `${dateAndClock(time)}<br>${describe({ mw: forecast.mean[at], count: forecast.farms })}`,
  );
  const traces = [
    measuredLine("measured, of the farms that report", rows, measured.step_s, "mw", describe),
    line("mean forecast", forecast.time, forecast.mean, texts, { color: COLOURS.forecast, width: 2.5 }),
  ];
  chart.overTime(traces, axis("power (MW)", { range: [0, 1.04 * capacity] }), now, "now");
}

function tile(site, state, ...lines) {
  const share = site.power_mw == null ? null : site.power_mw / site.capacity_mw;
  return element(
    "a",
    { class: `tile ${state}`, href: address("site", placeOf(site)) },
    element(
      "div",
      { class: "heading" },
      element("h3", {}, site.farm ?? site.region),
      state !== "normal" && badge(state),
    ),
    element("strong", {}, megawatts(site.power_mw, site.capacity_mw)),
    element("small", {}, ` ${share == null ? "" : percent(share)} of ${megawatts(site.capacity_mw)}`),
    element("meter", { value: share ?? 0, "aria-label": "Share of capacity" }),
    lines,
  );
}

function farmTile(farm, now) {
  const ages = `SCADA ${age(farm.scada_at, now)} · weather ${age(farm.nwp_at, now)}`;
  const reasons = element("p", { class: "reasons" }, farm.reasons.map(spaced).join("; "));
  return tile(farm, farm.state, element("p", {}, `Wind ${wind(farm)}`), element("p", {}, ages), reasons);
}

function regionTile(region, now) {
  const issued = region.forecast_at ? `Forecast ${age(region.forecast_at, now)} old` : "No recent forecast";
  return tile(region, region.forecast_at ? "normal" : "waiting", element("p", {}, issued));
}
