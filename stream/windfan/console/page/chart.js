// Charts. Time axes are numbers with our own ticks: Plotly's dates know no zones, and would fold autumn's long hour.

import { element, empty } from "./dom.js";
import { DAY, HOUR, MINUTE, SECOND, clock, date, dateAndClock, instant, offset, zone } from "./time.js";

export const COLOURS = {
  forecast: "#0072b2",
  measured: "#1c2733",
  fault: "#c62828",
  notice: "#c77700",
  rising: "#009e73",
  past: "#9aa7b4",
};
const AXIS = { gridcolor: "#e9edf1", zerolinecolor: "#c3ccd5", fixedrange: true, automargin: true };
const TICK_STEPS = [15 * MINUTE, 30 * MINUTE, ...[1, 2, 3, 6, 12, 24].map((hours) => hours * HOUR)];
const TICK_PIXELS = 80;
const MARGIN_PIXELS = 60;

// Plotly reads some HTML in names and hover texts.
export const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
export const axis = (title, rest) => ({ ...AXIS, title: { text: title, standoff: 8 }, ...rest });

export class Chart {
  constructor(kind = "") {
    this.plot = element("div", { class: `plot ${kind}`, hidden: true });
    this.message = empty("Loading…");
    this.element = element("div", {}, this.message, this.plot);
  }

  say(text) {
    this.message.textContent = text;
    [this.message.hidden, this.plot.hidden, this.drawn] = [false, true, null];
  }

  draw(traces, layout) {
    const wanted = JSON.stringify([traces, layout]);
    if (wanted === this.drawn || !this.element.isConnected) return;
    [this.message.hidden, this.plot.hidden, this.drawn] = [true, false, wanted];
    const base = {
      font: { family: "system-ui, sans-serif", size: 12, color: COLOURS.measured },
      margin: { l: 48, r: 8, t: 8, b: 36 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      showlegend: true,
      hoverdistance: 60,
      dragmode: false,
      uirevision: "kept",
    };
    Plotly.react(this.plot, traces, { ...base, ...layout }, { displayModeBar: false, responsive: true });
  }

  // A layout for the span of `traces`, or for `range`, with a dotted line at `marked`.
  overTime(traces, yaxis, marked, label, range = span(traces)) {
    const x = instant(marked);
    const line = { color: "#566472", width: 1, dash: "dot" };
    this.draw(traces, {
      xaxis: axis(`time (${zone})`, { type: "linear", range, tickangle: 0, ...ticks(range, this.element.clientWidth) }),
      yaxis,
      shapes: [{ type: "line", x0: x, x1: x, y0: 0, y1: 1, yref: "paper", line }],
      annotations: [{ x, y: 1, yref: "paper", text: label, showarrow: false, xanchor: "left", yanchor: "top" }],
    });
  }
}

export function line(name, times, y, text, style) {
  return { name, x: times.map(instant), y, text, mode: "lines", hoverinfo: text ? "text" : "skip", line: style };
}

// The rows' values of `key`, which come every `seconds`. The line is not drawn across a gap.
export function measuredLine(name, rows, seconds, key, describe) {
  const points = rows.flatMap((row, place) => {
    const isAfterGap = place > 0 && instant(row.time) - instant(rows[place - 1].time) > 1.5 * seconds * SECOND;
    return isAfterGap ? [{ time: row.time }, row] : [row];
  });
  const times = points.map((point) => point.time);
  const values = points.map((point) => point[key] ?? null);
  const texts = points.map((point) => `${dateAndClock(point.time)}<br>${describe(point)}`);
  return line(name, times, values, texts, { color: COLOURS.measured, width: 1.5 });
}

function span(traces) {
  const times = traces.flatMap((trace) => trace.x);
  const [first, last] = [Math.min(...times), Math.max(...times)];
  return first < last ? [first, last] : [first - HOUR, last + HOUR];
}

function ticks([first, last], width) {
  const shortest = ((last - first) * TICK_PIXELS) / Math.max(width - MARGIN_PIXELS, TICK_PIXELS);
  const step = TICK_STEPS.find((each) => each >= shortest) ?? Math.ceil(shortest / DAY) * DAY;
  const tickvals = [];
  for (let wall = Math.ceil((first + offset(first)) / step) * step; wall - offset(last) <= last; wall += step) {
    tickvals.push(wall - offset(wall - offset(wall)));
  }
  const isNewDay = (time, place) => place === 0 || date(time) !== date(tickvals[place - 1]);
  return {
    tickvals,
    ticktext: tickvals.map((time, place) => clock(time) + (isNewDay(time, place) ? `<br>${date(time)}` : "")),
  };
}
