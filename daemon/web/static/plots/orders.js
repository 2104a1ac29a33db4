// What all spectra share: an axis in Hz or in orders, the machine's marks and the harmonic cursor.

import { axis, colour, label, upright } from "./chart.js";

const DEFECTS = { outer_race: "BPFO", inner_race: "BPFI", ball: "2×BSF", cage: "FTF" };
const ORDERS = [1, 2, 3, 4, 5, 10];
const PIXELS_PER_LETTER = 8.5;
const PIXELS_BETWEEN_LINES = 6;
const ROW_PIXELS = 15;
const MOST_HARMONICS = 40;
/** A click finds the highest point within this many pixels. */
const SNAP_PIXELS = 6;

export const SCALES = [
  ["orders", "Orders"],
  ["hz", "Hz"],
];

/** Those marks that keep clear of the ones before them. `reach` gives a mark's half width. */
function spaced(marks, reach) {
  const apart = (one, other) => Math.abs(one.x - other.x) > reach(one) + reach(other);
  return marks.reduce(
    (kept, mark) => (kept.every((other) => apart(mark, other)) ? [...kept, mark] : kept),
    [],
  );
}

/** A row of lines, labelled where there is room. */
function row(marks, ink, index, perPixel, left) {
  const lines = spaced(marks, () => (PIXELS_BETWEEN_LINES * perPixel) / 2);
  const reach = ({ text }) => (text.length * PIXELS_PER_LETTER * perPixel) / 2;
  // Centred on its line, a label near the left end would cover the axis's figures.
  const inside = lines.map((mark) => ({ ...mark, x: Math.max(mark.x, left + reach(mark)) }));
  const place = {
    yref: "paper",
    y: 1,
    yanchor: "top",
    yshift: -ROW_PIXELS * index,
    bgcolor: colour("card"),
    borderpad: 0,
  };
  const dash = ink === "cursor" ? "5px,4px" : "dot";
  return {
    shapes: lines.map(({ x }) => ({ ...upright(x, `${ink}-line`, dash), layer: "below" })),
    annotations: spaced(inside, reach).map(({ x, text }) => label(text, ink, { x, ...place })),
  };
}

const forcingRow = (forcing, shaft) => [
  "forcing",
  forcing.map(({ name, order, hz }) => [order ?? hz / shaft, name]),
];

/** With no speed, only what is fixed in Hz can be marked. */
function machineRows({ bearings, forcing }, speed_rpm) {
  if (!speed_rpm) return [forcingRow(forcing.filter(({ hz }) => hz), 1)];
  const defects = bearings.map((bearing, index) =>
    Object.entries(DEFECTS).map(([part, text]) => [
      bearing[part],
      bearings.length > 1 ? `${text} (${index + 1})` : text,
    ]),
  );
  return [
    ["order", ORDERS.map((order) => [order, `${order}X`])],
    ["bearing", defects[0] ?? []],
    ["bearing", defects.slice(1).flat()],
    forcingRow(forcing, speed_rpm / 60),
  ];
}

/**
 * The x axis of a spectrum that reaches `top` Hz, or `orders` on the order scale.
 *
 * `view.cursor` is an order, or with no speed a frequency, and `view.reach` the order at which the
 * axis is to end instead. `at` gives the place of a frequency, and `atSpeed` that of one which was
 * measured at another speed. `rows` is the number of rows of labels.
 */
export function frequencyAxis({ machine, speed_rpm }, view, width, top, orders) {
  const shaft = speed_rpm / 60 || 1;
  const inOrders = Boolean(speed_rpm) && view.scale === "orders";
  const at = (hz) => (inOrders ? hz / shaft : hz);
  const reach = (speed_rpm && view.reach) || (inOrders ? orders : Infinity);
  const end = at(Math.min(top, reach * shaft));
  const [left, right] = view.range ?? [0, 1.01 * end];
  const harmonics = Array.from({ length: view.cursor ? MOST_HARMONICS : 0 }, (_, lower) => [
    (lower + 1) * view.cursor,
    `×${lower + 1}`,
  ]);
  const own = machineRows(machine, speed_rpm).filter(([, marks]) => marks.length);
  const all = [...own, ["cursor", harmonics]];
  const perPixel = (right - left) / (width - 80);
  const rows = all.map(([ink, marks], index) => {
    const placed = marks.map(([order, text]) => ({ x: at(order * shaft), text }));
    const shown = placed.filter(({ x }) => x > left && x < right);
    return row(shown, ink, index, perPixel, left);
  });
  const xaxis = axis(inOrders ? "Order (X)" : "Frequency (Hz)", {
    range: [left, right],
    showgrid: false,
    ticks: "outside",
    tickcolor: colour("edge"),
  });
  return {
    at,
    atSpeed: (hz, rpm) => (inOrders && rpm ? (60 * hz) / rpm : at(hz)),
    rows: all.length,
    shows: (hz) => at(hz) >= left && at(hz) <= right,
    layout: {
      xaxis,
      shapes: rows.flatMap(({ shapes }) => shapes),
      annotations: rows.flatMap(({ annotations }) => annotations),
    },
    /** The cursor for a click at `x`: the peak nearby, placed between its bins by a parabola. */
    pick(x, hz, y) {
      const near = [...hz.keys()].filter(
        (bin) => Math.abs(at(hz[bin]) - x) <= SNAP_PIXELS * perPixel,
      );
      if (!near.length) return inOrders ? x : x / shaft;
      const bin = near.reduce((best, each) => (y[each] > y[best] ? each : best));
      const [before, peak, after] = [y[bin - 1], y[bin], y[bin + 1]];
      const shift =
        peak > before && peak >= after && (before - after) / (2 * (before - 2 * peak + after));
      return (hz[bin] + (shift && shift * (hz[bin + 1] - hz[bin]))) / shaft;
    },
    columns: (hz) => [
      ["Frequency (Hz)", hz],
      ["Order", speed_rpm && hz.map((value) => value / shaft)],
    ],
  };
}

/** What the marks stand for. */
export function marksNote({ machine, speed_rpm }) {
  if (!speed_rpm) return "No steady speed is known, so no orders are marked.";
  const bearings = machine.bearings.map(({ name }, index, all) =>
    all[1] ? `${index + 1}: ${name}` : name,
  );
  const defects = bearings.length ? ` Defect frequencies of ${bearings.join(", ")}.` : "";
  return `Orders at ${Math.round(speed_rpm)} rpm.${defects}`;
}
