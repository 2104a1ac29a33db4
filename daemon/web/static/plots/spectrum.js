// The spectrum over its learned mask, with the shaft's orders and the bearings' frequencies.

import { rpm } from "../words.js";
import { QUIET, axis, band, colour, label, line, points, upright } from "./chart.js";

const DEFECTS = { outer_race: "BPFO", inner_race: "BPFI", ball: "2×BSF", cage: "FTF" };
const ORDERS = [1, 2, 3, 4, 5, 10];
const PIXELS_PER_LETTER = 8.5;
const PIXELS_BETWEEN_LINES = 6;
const SHOWN_DB = 80;
const LOW_ORDERS = 12;
const MOST_HARMONICS = 40;
const POINTERS = 80;
const POINTER_DB = 3;

export const density = (machine) => `PSD (dB re 1 ${machine.in_g ? "g" : "unit"}²/Hz)`;

/** Those marks that keep clear of the ones before them. `reach` gives a mark's half width in Hz. */
function spaced(marks, reach) {
  const apart = (one, other) => Math.abs(one.hz - other.hz) > reach(one) + reach(other);
  return marks.reduce(
    (kept, mark) => (kept.every((other) => apart(mark, other)) ? [...kept, mark] : kept),
    [],
  );
}

/** A row of lines, labelled where there is room. */
function row(marks, ink, yshift, hzPerPixel) {
  const lines = spaced(marks, () => (PIXELS_BETWEEN_LINES * hzPerPixel) / 2);
  const reach = ({ text }) => (text.length * PIXELS_PER_LETTER * hzPerPixel) / 2;
  // Centred on its line, a label near 0 Hz would cover the axis's figures.
  const inside = lines.map((mark) => ({ ...mark, hz: Math.max(mark.hz, reach(mark)) }));
  const labels = spaced(inside, reach);
  const place = {
    yref: "paper",
    y: 1,
    yanchor: "top",
    yshift,
    bgcolor: colour("card"),
    borderpad: 0,
  };
  return {
    shapes: lines.map(({ hz }) => ({ ...upright(hz, `${ink}-line`), layer: "below" })),
    annotations: labels.map(({ hz, text }) => label(text, ink, { x: hz, ...place })),
  };
}

/** The two rows of marks. With a bearing's part chosen, its harmonics take the second. */
function marks({ machine, speed_rpm }, choice, top, width) {
  if (!speed_rpm) return {};
  const at = (order, text) => ({ hz: (order * speed_rpm) / 60, text });
  const defects = machine.bearings.flatMap((bearing, index) => {
    const named = (text) => (machine.bearings.length > 1 ? `${text} (${index + 1})` : text);
    if (!DEFECTS[choice]) {
      return Object.entries(DEFECTS).map(([part, text]) => at(bearing[part], named(text)));
    }
    return Array.from({ length: MOST_HARMONICS }, (_, lower) =>
      at((lower + 1) * bearing[choice], named(lower ? `×${lower + 1}` : DEFECTS[choice])),
    );
  });
  const orders = (DEFECTS[choice] ? [1] : ORDERS).map((order) => at(order, `${order}X`));
  const rows = [orders, defects].map((all, index) =>
    row(
      all.filter(({ hz }) => hz < top),
      index ? "bearing" : "order",
      -15 * index,
      top / (width - 80),
    ),
  );
  return { shapes: rows.flatMap((r) => r.shapes), annotations: rows.flatMap((r) => r.annotations) };
}

function choices({ machine, speed_rpm }) {
  if (!speed_rpm) return [];
  const harmonics = machine.bearings.length ? Object.entries(DEFECTS) : [];
  return [["all", "All"], ["low", "Orders"], ...harmonics];
}

/** Where the signal is outside the mask, the area between the two. */
function outside(hz, now, limit, beyond) {
  const clipped = now.map((value, bin) => beyond(value, limit[bin]));
  if (clipped.every((value, bin) => value === limit[bin])) return [];
  const over = beyond === Math.max;
  const area = band("", hz, limit, clipped, "excess").map((trace) => ({ ...trace, ...QUIET }));
  // A line that is barely outside has next to no area, so each excursion gets a pointer too.
  const by = clipped.map((value, bin) => Math.abs(value - limit[bin]));
  const apart = Math.ceil(hz.length / POINTERS);
  const furthest = (bin) =>
    by.slice(Math.max(bin - apart, 0), bin + apart + 1).every((other) => other <= by[bin]);
  const tips = [...by.keys()].filter((bin) => by[bin] && furthest(bin));
  const pointers = points(
    over ? "Over the mask" : "Under the mask",
    tips.map((bin) => hz[bin]),
    tips.map((bin) => now[bin] + (over ? POINTER_DB : -POINTER_DB)),
    "limit",
    over ? "triangle-down" : "triangle-up",
    {
      customdata: tips.map((bin) => by[bin]),
      hovertemplate: "%{customdata:.1f} dB outside at %{x:.0f} Hz",
    },
  );
  return [...area, pointers];
}

function curves({ hz, now, mean, upper, lower }) {
  const traces = [];
  if (upper) traces.push(...band("Learned mask", hz, lower ?? mean, upper, "learned-area"));
  if (mean) traces.push(line("Healthy mean", hz, mean, "learned", { width: 1 }));
  if (now && upper) traces.push(...outside(hz, now, upper, Math.max));
  if (now && lower) traces.push(...outside(hz, now, lower, Math.min));
  if (now) traces.push(line("Signal", hz, now, "signal", { width: 1.1 }));
  return traces;
}

function note({ machine, speed_rpm }, view) {
  const bearings = machine.bearings.map(({ name }, index, all) =>
    all[1] ? `${index + 1}: ${name}` : name,
  );
  return [
    view.mean ? "" : "No mask is in force at this moment.",
    speed_rpm ? `Orders at ${rpm(speed_rpm)}.` : "With no known speed, no orders are marked.",
    speed_rpm && bearings.length ? `Defect frequencies of ${bearings.join(", ")}.` : "",
  ].join(" ");
}

/** A panel for the view of the `spectrum` or the `wavelet` detector. */
const panel = (title, detector) => ({
  title,
  size: "wide",
  choices,
  plot(data, choice, width) {
    const view = data.channel[detector];
    if (!view) return "There is no spectrum yet.";
    // The cage's harmonics are too close together to be seen over the whole band.
    const orders = ["low", "cage"].includes(choice) ? LOW_ORDERS : Infinity;
    const top = Math.min(view.hz.at(-1), (orders * data.speed_rpm) / 60 || Infinity);
    const shown = (values) => (values ?? []).filter((_, bin) => bin > 1 && view.hz[bin] <= top);
    const levels = [view.now, view.upper, view.mean].flatMap(shown);
    const highest =
      5 * Math.ceil(Math.max(...levels) / 5) + (data.machine.bearings.length ? 15 : 10);
    const lowest = Math.max(5 * Math.floor(Math.min(...levels) / 5) - 5, highest - SHOWN_DB);
    const layout = {
      xaxis: axis("Frequency (Hz)", {
        range: [0, 1.01 * top],
        showgrid: false,
        ticks: "outside",
        tickcolor: colour("edge"),
      }),
      yaxis: axis(density(data.machine), { range: [lowest, highest] }),
      showlegend: true,
      ...marks(data, choice, top, width),
    };
    return { traces: curves(view), layout, note: note(data, view), height: 320 };
  },
});

export const spectrum = panel("Spectrum", "spectrum");
export const waveletBands = panel("Wavelet bands", "wavelet");
