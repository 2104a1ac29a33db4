// Plots of a period's trends, for the page and the report. `data` has `trends`, `record` and `period`.

import { axis, colour, line, plain } from "../plots/chart.js";
import { timeAxis } from "../plots/time.js";
import { capital } from "../words.js";
import { unix } from "./words.js";

const NAMES = { rms: "RMS", x1: "1X", x2: "2X", between_orders: "Between orders" };

/** A forcing order or a band goes by the name that the config gives it. */
export function seriesName({ name }) {
  const [, kind, own] = name.match(/^(\w+):(.*)$/s) ?? [];
  return kind === "sidebands" ? `Sidebands of ${own}` : (own ?? NAMES[name] ?? capital(name));
}

export const seriesTitle = (one) => `${seriesName(one)}${one.unit ? ` (${one.unit})` : ""}`;

const TICK_PIXELS = 90;
/** By the milliseconds between two ticks. */
const TICK_FORMATS = [
  { dtickrange: [null, 59e3], value: "%H:%M:%S" },
  { dtickrange: [59e3, 36e5], value: "%H:%M" },
  { dtickrange: [36e5, 864e5 - 1], value: "%a %H:%M" },
  { dtickrange: [864e5 - 1, 20 * 864e5], value: "%e %b" },
  { dtickrange: [20 * 864e5, null], value: "%b %Y" },
];

/** The time axis, with the incidents shaded. It spans the stored trends. */
function frame({ trends, record }, width) {
  const [first, last] = [trends.span[0] - trends.width / 2, trends.span[1] + trends.width / 2];
  const { at: x, column } = timeAxis({ origin: 0, range: [first, last] });
  const shapes = (record?.incidents ?? []).map(({ since, until, severity }) => ({
    type: "rect",
    yref: "paper",
    x0: x(unix(since)),
    x1: x(until ? unix(until) : last),
    y0: 0,
    y1: 1,
    layer: "below",
    fillcolor: colour(`${severity}-area`),
    line: { width: 1, color: colour(`${severity}-bar`) },
  }));
  const hoverformat = trends.step === "day" ? "%e %b %Y" : "%e %b %Y %H:%M";
  const more = { type: "date", range: [x(first), x(last)], showgrid: false, tickangle: 0 };
  const ticks = { nticks: Math.ceil(width / TICK_PIXELS), tickformatstops: TICK_FORMATS };
  return { x, column, layout: { xaxis: axis("", { ...more, ...ticks, hoverformat }), shapes } };
}

/** A line that breaks where nothing is known. A value with no neighbour is a dot. */
function curve({ points, width }, place, name, values, ink, style, more) {
  const [x, y] = [[], []];
  points.t.forEach((time, index) => {
    if (points.time[index] - points.time[index - 1] > 1.5 * width) {
      x.push(x.at(-1));
      y.push(null);
    }
    x.push(place(time));
    y.push(values[index]);
  });
  const size = y.map((_, index) => (y[index - 1] == null && y[index + 1] == null ? 5 : 0));
  const dots = { mode: "lines+markers", marker: { size, line: { width: 0 }, opacity: 1 } };
  const known = y.some((value) => value != null);
  return known && line(name, x, y, ink, style, { ...(size.some(Boolean) && dots), ...more });
}

export function indicatorPlot(data, series, width) {
  const { x, column, layout } = frame(data, width);
  const traces = [
    curve(data.trends, x, "Highest", series.highest, "bearing", { width: 0.8 }),
    curve(data.trends, x, "Mean", series.mean, "signal", { width: 1.6 }),
    curve(data.trends, x, "Expected", series.expected, "learned", { dash: "dash" }),
  ];
  const title = seriesTitle(series);
  const yaxis = axis(plain(title), { rangemode: "tozero" });
  return {
    traces: traces.filter(Boolean),
    layout: { ...layout, yaxis, showlegend: true },
    table: [
      column(data.trends.points.t),
      ...["mean", "highest", "expected"].map((part) => [`${title}, ${part}`, series[part]]),
    ],
  };
}

export const meaning = ({ step }) =>
  `Each point is the steady running of one ${step}. Expected is healthy running at the same speed ` +
  "and load. Incidents are shaded.";

const HEIGHT = 190;

export const speed = {
  title: "Speed",
  plot(data, _, width) {
    const { lowest_rpm, highest_rpm } = data.trends.points;
    if (!highest_rpm.some(Boolean)) return "No steady speed is known in this period.";
    const { x, layout } = frame(data, width);
    const traces = [
      curve(data.trends, x, "Highest", highest_rpm, "signal"),
      curve(data.trends, x, "Lowest", lowest_rpm, "forcing"),
    ];
    const yaxis = axis("Speed (rpm)", { rangemode: "tozero", exponentformat: "none" });
    return {
      traces: traces.filter(Boolean),
      layout: { ...layout, yaxis, showlegend: true },
      height: HEIGHT,
    };
  },
};

export const running = {
  title: "Time running",
  plot(data, _, width) {
    const { points, step } = data.trends;
    if (!points.watched.some(Boolean)) return "No time was counted in this period.";
    const { x, layout } = frame(data, width);
    const [unit, size] = { day: ["h", 3600], hour: ["min", 60], minute: ["s", 1] }[step];
    const inUnit = (seconds) => seconds && seconds / size;
    const part = (name, key, ink, style) =>
      curve(data.trends, x, name, points[key].map(inUnit), ink, style);
    const traces = [
      part("Running", "running", "learned", { width: 3 }),
      part("Judged", "judged", "signal"),
    ];
    const yaxis = axis(`Each ${step} (${unit})`, { rangemode: "tozero" });
    return { traces, layout: { ...layout, yaxis, showlegend: true }, height: HEIGHT };
  },
};
