// The daily waveforms: two dates' spectra laid over each other, and a waterfall of all of them.

import { axis, line } from "../plots/chart.js";
import { frequencyAxis, marksNote } from "../plots/orders.js";
import { waterfall as liveWaterfall } from "../plots/waterfall.js";
import { count, rpm, velocityUnit } from "../words.js";
import { day, moment, waveformName } from "./words.js";

const INKS = ["limit", "signal"];
const TICK_PIXELS = 130;
const NONE = "There is no daily waveform yet. One is saved once the machine runs steadily.";

/** For each kind: its name, the orders that it opens on, and its axis's title and factor. */
const KINDS = {
  velocity: [
    "Velocity",
    12,
    (unit, machine) => {
      const [name, factor] = unit === "g" ? velocityUnit(machine) : ["raw units·s", 1];
      return [`Velocity RMS (${name})`, factor];
    },
  ],
  acceleration: ["Acceleration", Infinity, (unit) => [`Peak acceleration (${unit})`, 1]],
  envelope: ["Envelope", 20, () => ["Modulation (%)", 1]],
};

/** The speed that the marks go by. Orders need that of every date that is shown. */
function markedSpeed({ pair }) {
  const shown = pair.filter((one) => one.velocity);
  return shown.every((one) => one.speed_rpm) ? shown.at(-1)?.speed_rpm : null;
}

function overlaid(data, kind, width, view) {
  const { machine, channel, pair } = data;
  if (!pair.length) return NONE;
  const [, orders, scaleOf] = KINDS[kind];
  const shown = pair.filter((one) => one[kind]);
  const lacking = pair
    .filter((one) => !one[kind])
    .map(({ time }) => `On ${day(time)} there was no good signal of ${channel.name}.`);
  if (!shown.length) return lacking.join(" ");
  const [[title, factor], other] = shown.map((one) => scaleOf(one.units[channel.name], machine));
  if (other && other[0] !== title)
    return "One of these is in g and the other in raw units, so only their envelopes compare.";

  const marked = { machine, speed_rpm: markedSpeed(data) };
  const inOrders = marked.speed_rpm && view.scale === "orders";
  const curves = shown.map((one) => {
    const { start, step, now } = one[kind];
    // By order, each is stretched from its own speed to the one that the axis goes by.
    const stretch = inOrders ? marked.speed_rpm / one.speed_rpm : 1;
    const hz = now.map((_, bin) => (start + bin * step) * stretch);
    return { one, hz, y: now.map((value) => factor * value) };
  });
  const top = Math.max(...curves.map(({ hz }) => hz.at(-1)));
  const scale = frequencyAxis(marked, view, width, top, orders);
  const traces = curves.map(({ one, hz, y }) =>
    line(waveformName(one), hz.map(scale.at), y, INKS[pair.indexOf(one)], { width: 1.1 }),
  );
  const inView = curves.flatMap(({ hz, y }) => y.filter((_, bin) => scale.shows(hz[bin])));
  const highest = (Math.max(0, ...inView) || 1) * (1.05 + 0.09 * scale.rows);
  // On a linear scale, the shaft's lines would hide a bearing's ringing.
  const decades = {
    type: "log",
    dtick: 1,
    range: [-4, 0.3 * scale.rows].map((x) => x + Math.log10(highest)),
  };
  const yaxis = axis(title, kind === "acceleration" ? decades : { range: [0, highest] });
  const bands = new Set(shown.map((one) => one[kind].band?.map(Math.round).join("-")));
  const notes = [
    ...lacking,
    kind === "envelope" && `Of the ringing at ${[...bands].join(" and ")} Hz.`,
    inOrders && "Each spectrum is in orders of its own speed.",
    marksNote(marked).replace(inOrders ? /^Orders at \d+ rpm\./ : "", ""),
  ];
  const last = curves.at(-1);
  return {
    traces: traces.reverse(), // The earlier one is mostly the lower, and so is drawn on top.
    layout: { ...scale.layout, yaxis, showlegend: true },
    height: 340,
    note: notes.filter(Boolean).join(" "),
    pick: (place) => scale.pick(place, last.hz, last.y),
  };
}

export const overlay = {
  title: "Spectra of two dates",
  size: "wide",
  scale: "orders",
  speed: markedSpeed,
  choices: () => Object.entries(KINDS).map(([key, [name]]) => [key, name]),
  plot: overlaid,
};

/** The columns are evenly spaced, so that none stands for days on which nothing was saved. */
function cascade({ machine, waterfall, waveforms }, scale, width) {
  if (!scale)
    return waveforms.length
      ? "No daily waveform of this channel is in this period and range of speed."
      : NONE;
  const { columns, kept, unit, left_out } = waterfall;
  const channel = { waterfall: waterfall[scale] };
  const [heatmap] = liveWaterfall.plot({ machine, channel, range: [0, 1] }).traces;
  const names = columns.map(
    ({ time, speed_rpm }) => `${moment(time)}${speed_rpm ? `, ${rpm(speed_rpm)}` : ""}`,
  );
  const [title, place] =
    scale === "hz" ? ["Frequency (Hz)", "%{y:.0f} Hz"] : ["Order (X)", "%{y:.1f}X"];
  const text = heatmap.z.map(() => names);
  const hovertemplate = `%{z:.0f} dB at ${place}<br>%{text}<extra></extra>`;
  const every = Math.ceil((columns.length * TICK_PIXELS) / width);
  const tickvals = [...columns.keys()].filter((index) => index % every === Math.floor(every / 2));
  const ticktext = tickvals.map((index) => day(columns[index].time));
  const xaxis = axis("", { tickvals, ticktext, ticks: "outside", tickangle: 0, showgrid: false });
  const notes = [
    `Each column is one saved waveform${scale === "hz" ? "" : ", at its own speed"}.`,
    kept > columns.length && `${columns.length} of ${kept} are shown; a shorter period has all.`,
    left_out && `Left out: ${count(left_out, "waveform")} in another unit.`,
    `Colour shows the peak acceleration in dB re 1\u00a0${unit === "g" ? "g" : "raw unit"}.`,
  ];
  return {
    traces: [{ ...heatmap, x: [...columns.keys()], zsmooth: false, text, hovertemplate }],
    layout: { xaxis, yaxis: axis(title, { showgrid: false }) },
    height: 380,
    note: notes.filter(Boolean).join(" "),
  };
}

export const waterfall = {
  title: "Waterfall",
  size: "wide",
  choices: ({ waterfall }) =>
    [
      ["hz", "Hz"],
      ["orders", "Orders"],
    ].filter(([scale]) => waterfall?.[scale]),
  plot: cascade,
};
