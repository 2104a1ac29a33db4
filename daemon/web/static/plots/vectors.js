// 1X and 2X: their amplitude and phase over time, and as a polar plot.

import { unit } from "../words.js";
import { axis, colour, line, points } from "./chart.js";
import { timeAxis } from "./time.js";

const HEIGHT = 340;
const ORDERS = [
  ["x1", "1X", "signal"],
  ["x2", "2X", "bearing"],
];
const NO_PHASE = "Phase needs a tachometer with one pulse in a turn.";

const series = ({ history, channel }, name) => history.levels[channel.name]?.[name];
const held = (data, suffix = "") => ORDERS.filter(([key]) => series(data, key + suffix));

function trend(data) {
  const { at, xaxis, column } = timeAxis(data);
  const x = data.history.t.map(at);
  const phased = held(data, "_phase");
  const title = `Peak amplitude (${unit(data.machine)})`;
  const below = (ink) => ({
    yaxis: "y2",
    showlegend: false,
    marker: { color: colour(ink), size: 4 },
  });
  const traces = [
    ...held(data).map(([key, name, ink]) => line(name, x, series(data, key), ink)),
    // Points, since a line would cross the whole plot where the phase passes 360°.
    ...phased.map(([key, name, ink]) =>
      points(name, x, series(data, `${key}_phase`), ink, "circle", below(ink)),
    ),
  ];
  const layout = { xaxis, yaxis: axis(title, { rangemode: "tozero" }), showlegend: true };
  if (phased.length) {
    layout.xaxis.anchor = "y2";
    layout.yaxis.domain = [0.44, 1];
    layout.yaxis2 = axis("Phase lag (°)", { domain: [0, 0.36], range: [-10, 370], dtick: 180 });
  }
  const table = ORDERS.flatMap(([key, name]) => [
    [`${name} peak amplitude (${unit(data.machine)})`, series(data, key)],
    [`${name} phase lag (°)`, series(data, `${key}_phase`)],
  ]);
  const note = phased.length
    ? "The phase is how far a peak lags the tachometer's pulse."
    : NO_PHASE;
  return { traces, layout, note, height: HEIGHT, table: [column(data.history.t), ...table] };
}

export function polarLayout(radial = {}) {
  const lines = { gridcolor: colour("edge"), linecolor: colour("edge") };
  return {
    polar: {
      bgcolor: colour("clear"),
      radialaxis: { ...lines, rangemode: "tozero", nticks: 4, angle: 90, tickangle: 90, ...radial },
      angularaxis: { ...lines, rotation: 90, direction: "clockwise" },
    },
    margin: { l: 36, r: 36, t: 24, b: 24 },
    legend: { orientation: "h", x: 0.5, xanchor: "center", y: -0.1 },
    showlegend: true,
    dragmode: false,
  };
}

function polar(data, key) {
  const [r, theta] = [series(data, key), series(data, `${key}_phase`)];
  const known = [...theta.keys()].filter((index) => theta[index] != null);
  const { words } = timeAxis(data);
  const trace = (name, some, ink, size) => ({
    type: "scatterpolar",
    name,
    mode: "markers",
    r: some.map((index) => r[index]),
    theta: some.map((index) => theta[index]),
    customdata: some.map((index) => words(data.history.t[index])),
    marker: { color: colour(ink), size },
    hovertemplate: `%{r:.3~g} ${unit(data.machine)}, lag %{theta:.0f} at %{customdata}`,
  });
  return {
    traces: [
      trace("Over time", known, "signal", 4),
      trace("First", known.slice(0, 1), "learned", 11),
      trace("Latest", known.slice(-1), "limit", 11),
    ],
    layout: polarLayout(),
    height: HEIGHT,
    note: `Peak amplitude in ${unit(data.machine)} against phase lag. A healthy rotor stays in one spot at one speed.`,
  };
}

export const vectorTrend = {
  title: "1X and 2X",
  plot: trend,
  size: "half.filling",
  applies: (data) => held(data).length > 0,
};
export const vectorPolar = {
  title: "Polar plot",
  plot: polar,
  choices: (data) => held(data, "_phase").map(([key, name]) => [key, name]),
  applies: (data) => held(data, "_phase").length > 0,
};
