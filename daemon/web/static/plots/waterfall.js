// The spectrum against time.

import { axis } from "./chart.js";
import { density } from "./spectrum.js";
import { timeAxis } from "./time.js";

/** The colours run between these quantiles, so that neither a dead band nor 1X uses them up. */
const QUANTILES = [0.06, 0.999];
const LEAST_SPREAD_DB = 25;
const KEY = {
  orientation: "h",
  x: 1,
  xanchor: "right",
  y: 1,
  yanchor: "bottom",
  len: 0.6,
  thickness: 6,
  xpad: 12,
  ypad: 10,
  outlinewidth: 0,
  nticks: 5,
  ticksuffix: " dB",
  tickangle: 0,
};

/** The live page's rows end at the present. */
const recent = (t) => ({
  at: (seconds) => seconds,
  xaxis: axis("Time before now (s)", { range: [t[0] - 0.5, 0] }),
});

function plot(data) {
  const { waterfall } = data.channel;
  if (!waterfall) return "There is no spectrum yet.";
  const { t, top_hz, floor, step } = waterfall;
  const cells = Uint8Array.from(atob(waterfall.cells), (letter) => letter.charCodeAt(0));
  const bands = cells.length / t.length;
  const decibels = (cell) => (cell ? floor + cell * step : null);
  const z = Array.from({ length: bands }, (_, band) =>
    t.map((_, row) => decibels(cells[row * bands + band])),
  );
  const sorted = cells.filter(Boolean).sort();
  const [zmin, high] = QUANTILES.map((share) =>
    Math.round(decibels(sorted[Math.floor(share * sorted.length)])),
  );
  const { at, xaxis } = t[0] < 0 ? recent(t) : timeAxis(data);
  const heatmap = {
    type: "heatmap",
    x: t.map(at),
    y0: top_hz / bands / 2,
    dy: top_hz / bands,
    z,
    zmin,
    zmax: Math.max(high, zmin + LEAST_SPREAD_DB),
    zsmooth: "fast",
    colorscale: "Viridis",
    colorbar: KEY,
    hovertemplate: "%{z:.0f} dB at %{y:.0f} Hz, %{x}<extra></extra>",
  };
  const layout = { xaxis, yaxis: axis("Frequency (Hz)", { showgrid: false }) };
  return { traces: [heatmap], layout, note: `Colour shows the ${density(data.machine)}.` };
}

export const waterfall = { title: "Waterfall", plot };
