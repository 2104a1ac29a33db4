// Each detector's evidence against its threshold over time, a strip for each.

import { duration, inOrder } from "../words.js";
import { QUIET, axis, band, colour, label, line, points } from "./chart.js";
import { timeAxis } from "./time.js";

const STRIP_PIXELS = 54;
const GAP = 0.16;

/** Margins run from 0 to thousands. This puts the threshold half way up and loses none. */
export const squeeze = (margin) =>
  margin == null ? null : Math.max(margin, 0) / (1 + Math.max(margin, 0));

function strip(name, margins, x) {
  const y = margins.map(squeeze);
  const hover = { customdata: margins, hovertemplate: "%{customdata:.3~g} × threshold at %{x}" };
  // A run is scored once, as it ends, which gives too few points for a line.
  if (name === "signature") {
    const marker = {
      size: 5,
      color: margins.map((margin) => colour(margin < 1 ? "signal" : "limit")),
    };
    return [points(name, x, y, "signal", "circle", { ...hover, marker })];
  }
  const threshold = x.map(() => squeeze(1));
  const over = y.map((value) => Math.max(value ?? 0, squeeze(1)));
  const area = band(name, x, threshold, over, "excess").map((trace) => ({ ...trace, ...QUIET }));
  return [...area, line(name, x, y, "signal", { width: 1.2 }, hover)];
}

function plot(data) {
  const { t, margins, width } = data.history;
  const names = inOrder(Object.keys(margins));
  if (!names.length) return "No detector has judged the machine in this time.";
  const { at, xaxis, column } = timeAxis(data);
  const x = t.map(at);
  const layout = {
    xaxis: { ...xaxis, anchor: "free", position: 0 },
    showlegend: false,
    shapes: [],
    annotations: [],
  };
  const traces = names.flatMap((name, index) => {
    const suffix = index ? index + 1 : "";
    const top = 1 - index / names.length;
    const domain = [Math.max(top - 1 / names.length, 0), top - GAP / names.length];
    const ticks = {
      tickvals: [0, 1, 10].map(squeeze),
      ticktext: ["0", "1", "10"],
      tickfont: { size: 10 },
    };
    layout[`yaxis${suffix}`] = axis("", {
      domain,
      range: [0, 1],
      fixedrange: true,
      showgrid: false,
      ...ticks,
    });
    const across = {
      type: "line",
      xref: "paper",
      yref: `y${suffix}`,
      x0: 0,
      x1: 1,
      layer: "below",
    };
    layout.shapes.push(
      { ...across, y0: 0.5, y1: 0.5, line: { color: colour("limit"), width: 1, dash: "dash" } },
      { ...across, y0: 0, y1: 0, line: { color: colour("edge"), width: 1 } },
    );
    const corner = { xref: "paper", yref: `y${suffix}`, x: 0, y: 0.8, xanchor: "left", xshift: 4 };
    layout.annotations.push(label(name, "ink", corner));
    return strip(name, margins[name], x).map((trace) => ({ ...trace, yaxis: `y${suffix}` }));
  });
  const side = {
    xref: "paper",
    yref: "paper",
    x: 0,
    y: 0.5,
    xanchor: "right",
    xshift: -36,
    textangle: -90,
  };
  layout.annotations.push({ ...label("Evidence ÷ threshold", "muted", side), font: { size: 12 } });
  const thinned = width > 1 ? ` Each point is the highest in ${duration(width)}.` : "";
  const note = `Lasting evidence over the dashed line is a change.${thinned}`;
  const table = [column(t), ...names.map((name) => [`${name} (× threshold)`, margins[name]])];
  return { traces, layout, note, table, height: Math.max(names.length, 4) * STRIP_PIXELS + 40 };
}

export const evidence = { title: "Evidence", plot };
