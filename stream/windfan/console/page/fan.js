// The fan chart: a forecast's quantiles, joined to the measurements, with the flagged points.

import { COLOURS, axis, line, literal, measuredLine } from "./chart.js";
import { SECOND, dateAndClock, instant } from "./time.js";
import { megawatts, spaced } from "./words.js";

const MOST_BANDS = 3;
const MOST_MARKERS = 40;
export const levelOf = (name) => Number(name.slice(1));

export function drawFan(chart, answer) {
  const { forecast, measurements, flags, capacity_mw: capacity } = answer;
  if (!forecast && !measurements.length) {
    chart.say("Nothing has come yet. Forecasts appear here once a worker has a record or a weather run to go on.");
    return;
  }
  const traces = [...(forecast ? fan(answer) : []), measured(answer), ...flagged(flags, capacity)];
  const yaxis = axis("power (MW)", { range: [-0.03 * capacity, 1.04 * capacity] });
  chart.overTime(traces, yaxis, forecast?.issued_at ?? answer.now, forecast ? "issued" : "now");
}

export const quantileNames = (forecast) => Object.keys(forecast.quantiles).sort((a, b) => levelOf(a) - levelOf(b));

function fan({ forecast, measurements, spacing_s: spacing, capacity_mw: capacity }) {
  const issued = instant(forecast.issued_at);
  const isFresh = ({ time }) => instant(time) <= issued && instant(time) >= issued - 2 * spacing * SECOND;
  const root = measurements.filter((row) => row.power_mw != null && isFresh(row)).slice(-1);
  const times = [...root.map((row) => row.time), ...forecast.time];
  const joined = (values) => [...root.map((row) => row.power_mw), ...values];
  const bands = intervals(quantileNames(forecast)).flatMap(([low, high], depth) => {
    const edge = (name) =>
      line(`${levelOf(low)}–${levelOf(high)} %`, times, joined(forecast.quantiles[name]), null, { width: 0 });
    const fill = { fill: "tonexty", fillcolor: `rgba(0, 114, 178, ${0.13 + 0.05 * depth})`, legendrank: 2000 };
    return [
      { ...edge(low), showlegend: false },
      { ...edge(high), ...fill },
    ];
  });
  const texts = [...root.map(() => ""), ...forecast.time.map((_, lead) => describeLead(forecast, lead, capacity))];
  const mean = line("forecast", times, joined(forecast.mean), texts, { color: COLOURS.forecast, width: 2.5 });
  const unlimited = { color: COLOURS.notice, width: 1.5, dash: "dash" };
  const possible =
    forecast.possible_mean && line("without limits", forecast.time, forecast.possible_mean, null, unlimited);
  return [...bands, mean, ...(possible ? [possible] : [])];
}

// Pairs of quantiles from the outside in.
function intervals(names) {
  const pairs = names.slice(0, names.length >> 1).map((name, rank) => [name, names.at(-1 - rank)]);
  return pairs.filter((_, rank) => rank % Math.ceil(pairs.length / MOST_BANDS) === 0);
}

function describeLead(forecast, lead, capacity) {
  const names = quantileNames(forecast);
  const ends = [...new Set([names.at(-1), names[0]])];
  return [
    dateAndClock(forecast.time[lead]),
    `forecast ${megawatts(forecast.mean[lead], capacity)}`,
    ...ends.map((name) => `${name} ${megawatts(forecast.quantiles[name][lead], capacity)}`),
  ].join("<br>");
}

function measured({ measurements, spacing_s: spacing, capacity_mw: capacity }) {
  const describe = (row) => `measured ${megawatts(row.power_mw, capacity)}`;
  const trace = measuredLine("measured", measurements, spacing, "power_mw", describe);
  return { ...trace, mode: trace.x.length < MOST_MARKERS ? "lines+markers" : "lines", marker: { size: 4 } };
}

// A value off the scale is drawn at its edge.
function flagged(flags, capacity) {
  return ["fault", "notice"].flatMap((severity) => {
    const rows = flags.filter((flag) => flag.severity === severity && flag.value != null);
    if (!rows.length) return [];
    const times = rows.map((flag) => flag.time);
    const texts = rows.map(
      (flag) => `${dateAndClock(flag.time)}<br>${literal(spaced(flag.flag))}: ${megawatts(flag.value)}`,
    );
    const y = rows.map((flag) => Math.min(Math.max(flag.value, 0), capacity));
    const marker = { color: COLOURS[severity], symbol: severity === "fault" ? "x" : "circle-open", size: 7 };
    return [{ ...line(severity, times, y, texts), mode: "markers", marker }];
  });
}
