// The spectrum over its learned mask.

import { QUIET, axis, band, line, points } from "./chart.js";
import { frequencyAxis, marksNote } from "./orders.js";

const SHOWN_DB = 80;
const LOW_ORDERS = 12;
const POINTERS = 80;
const POINTER_DB = 3;

export const density = (machine) => `PSD (dB re 1 ${machine.in_g ? "g" : "unit"}²/Hz)`;

/** The axis for these levels in dB, with room for the rows of labels. */
export function decibelRange(levels, rows) {
  const highest = 5 * (Math.ceil(Math.max(...levels) / 5) + rows);
  return [Math.max(5 * Math.floor(Math.min(...levels) / 5) - 5, highest - SHOWN_DB), highest];
}

/** Where the signal is outside the mask, the area between the two. */
function outside(x, now, limit, beyond) {
  const clipped = now.map((value, bin) => beyond(value, limit[bin]));
  if (clipped.every((value, bin) => value === limit[bin])) return [];
  const over = beyond === Math.max;
  const area = band("", x, limit, clipped, "excess").map((trace) => ({ ...trace, ...QUIET }));
  // A line that is barely outside has next to no area, so each excursion gets a pointer too.
  const by = clipped.map((value, bin) => Math.abs(value - limit[bin]));
  const apart = Math.ceil(x.length / POINTERS);
  const furthest = (bin) =>
    by.slice(Math.max(bin - apart, 0), bin + apart + 1).every((other) => other <= by[bin]);
  const tips = [...by.keys()].filter((bin) => by[bin] && furthest(bin));
  const pointers = points(
    over ? "Over the mask" : "Under the mask",
    tips.map((bin) => x[bin]),
    tips.map((bin) => now[bin] + (over ? POINTER_DB : -POINTER_DB)),
    "limit",
    over ? "triangle-down" : "triangle-up",
    {
      customdata: tips.map((bin) => by[bin]),
      hovertemplate: "%{customdata:.1f} dB outside at %{x}",
    },
  );
  return [...area, pointers];
}

function curves(x, { now, mean, upper, lower }) {
  const traces = [];
  if (upper) traces.push(...band("Learned mask", x, lower ?? mean, upper, "learned-area"));
  if (mean) traces.push(line("Expected", x, mean, "learned", { width: 1 }));
  if (now && upper) traces.push(...outside(x, now, upper, Math.max));
  if (now && lower) traces.push(...outside(x, now, lower, Math.min));
  if (now) traces.push(line("Signal", x, now, "signal", { width: 1.1 }));
  return traces;
}

/** A panel for the view of the `spectrum` or the `wavelet` detector. */
const panel = (title, detector) => ({
  title,
  size: "wide",
  scale: "hz",
  plot(data, _, width, chosen) {
    const view = data.channel[detector];
    if (!view) return "There is no spectrum yet.";
    const { hz, now, mean, upper, lower } = view;
    const scale = frequencyAxis(data, chosen, width, hz.at(-1), LOW_ORDERS);
    const shown = (values) => (values ?? []).filter((_, bin) => bin > 1 && scale.shows(hz[bin]));
    const levels = [now, upper, mean].flatMap(shown);
    const title = density(data.machine);
    const yaxis = axis(title, { range: decibelRange(levels, scale.rows) });
    const unmasked = !mean && "No mask is in force.";
    return {
      traces: curves(hz.map(scale.at), view),
      layout: { ...scale.layout, yaxis, showlegend: true },
      note: [data.until && `At ${data.until}.`, unmasked, marksNote(data)].filter(Boolean).join(" "),
      height: 320,
      pick: (place) => scale.pick(place, hz, now ?? mean),
      table: [
        ...scale.columns(hz),
        [title, now],
        ["Expected (dB)", mean],
        ["Upper mask (dB)", upper],
        ["Lower mask (dB)", lower],
      ],
    };
  },
});

export const spectrum = panel("Spectrum", "spectrum");
export const waveletBands = panel("Wavelet bands", "wavelet");
