// The look that all plots share, and the pieces that they are made of.
//
// A plot is a function that returns `{traces, layout, note}`, or a sentence on why there is none.
// It may add a `table` to download, and a spectrum a `pick` that turns a click into a cursor.

import { byTouch } from "./touch.js";

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Plotly reads a little HTML in its labels. */
export const plain = (text) => text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);

export const axis = (title, more = {}) => ({
  title: { text: title, standoff: 8, font: { size: 12 } },
  gridcolor: colour("grid"),
  linecolor: colour("edge"),
  showline: true,
  zeroline: false,
  automargin: true,
  exponentformat: "power",
  ...more,
});

export const line = (name, x, y, ink, style = {}, more = {}) => ({
  name,
  x,
  y,
  mode: "lines",
  line: { color: colour(ink), width: 1.4, ...style },
  ...more,
});

export const points = (name, x, y, ink, symbol = "circle", more = {}) => ({
  name,
  x,
  y,
  mode: "markers",
  marker: { color: colour(ink), symbol, size: 8 },
  ...more,
});

/** The area between two curves. */
export const band = (name, x, low, high, ink) => [
  line(name, x, low, ink, { width: 0 }, QUIET),
  line(name, x, high, ink, { width: 0 }, { fill: "tonexty", fillcolor: colour(ink) }),
];

/** A level across the plot. As a trace, it is in the legend and within the axis's range. */
export const level = (name, [from, to], y, ink, dash = "dash", more = {}) =>
  line(name, [from, to], [y, y], ink, { dash, width: 1.2 }, more);

export const upright = (x, ink, dash = "dot") => ({
  type: "line",
  yref: "paper",
  x0: x,
  x1: x,
  y0: 0,
  y1: 1,
  line: { color: colour(ink), width: 1, dash },
});

export const label = (text, ink, place) => ({
  text: plain(text),
  showarrow: false,
  font: { size: 11, color: colour(ink) },
  ...place,
});

/** Keeps a trace out of the legend and from under the pointer. */
export const QUIET = { showlegend: false, hoverinfo: "skip", hovertemplate: "" };

export const ends = (values) => [values[0], values.at(-1)];

/** The unit that an axis's title ends in, as it follows a figure. */
function unitOf({ title } = {}) {
  const [, unit] = title?.text?.match(/\((?!no unit|count|peak|\d)([^()]+)\)$/) ?? [];
  return !unit ? "" : ["X", "°"].includes(unit) ? unit : ` ${unit}`;
}

/** Gives `%{x}` and `%{y}` in a trace's hover text the units of their axes. */
function withUnits(trace, layout) {
  if (trace.hoverinfo) return trace;
  const filled = (mark, name) => {
    const scale = layout[`${name}axis${trace[`${name}axis`]?.slice(1) ?? ""}`];
    return scale?.type === "date" ? mark : `%{${name}:.${name === "x" ? 5 : 4}~g}${unitOf(scale)}`;
  };
  const template = trace.hovertemplate ?? "%{y} at %{x}";
  return { ...trace, hovertemplate: template.replace(/%\{([xy])\}/g, filled) };
}

/** Traces that the reader has hidden stay so while `subject` is the same. */
export function draw(node, { traces, layout }, subject) {
  const shared = {
    width: node.clientWidth,
    height: node.clientHeight,
    margin: { l: 66, r: 16, t: 8, b: 40 },
    font: { family: colour("font"), size: 11, color: colour("muted") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    legend: {
      orientation: "h",
      x: 0,
      y: 1,
      yanchor: "bottom",
      traceorder: "normal",
      uirevision: subject,
    },
    hovermode: "closest",
    dragmode: byTouch() ? false : "zoom",
  };
  const options = { displayModeBar: false, showTips: false, doubleClick: false };
  return Plotly.react(
    node,
    traces.map((trace) => withUnits(trace, layout)),
    { ...shared, ...layout },
    options,
  );
}
