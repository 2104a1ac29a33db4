// The 1X vector of a run-up or coast-down against speed: the Bode plot and the polar plot.

import { rpm as inRpm, velocityUnit } from "../words.js";
import { QUIET, axis, colour, label, line, upright } from "./chart.js";
import { unwrapped } from "./runups.js";
import { polarLayout } from "./vectors.js";

const HEIGHT = 460;
const GRAVITY = 9806.65;
const MARK_STEPS = [10, 20, 50, 100, 200, 500, 1000, 2000, 5000];
const MOST_MARKS = 30;
const MARK_ROOM = 0.2; // Between labels, as a share of the polar plot's radius.
const OUTWARDS = [
  ...["top center", "top right", "middle right", "bottom right"],
  ...["bottom center", "bottom left", "middle left", "top left"],
];
const DELAY = "A quick run passes a critical speed before the peak comes.";
const LOST = "Speeds at which 1X is lost in the noise are left out.";

/** Each with how often the acceleration is integrated, a unit, and the factor from g to it. */
function quantities(machine) {
  const inches = machine.velocity_unit === "in/s";
  const [speed, perMm] = velocityUnit(machine);
  const [length, perMmOfLength] = inches ? ["mil", 1000 * perMm] : ["µm", 1000];
  const all = machine.in_g
    ? [
        [`${length} pk-pk`, 2 * GRAVITY * perMmOfLength],
        [`${speed} RMS`, (GRAVITY * perMm) / Math.SQRT2],
        ["g peak", 1],
      ]
    : ["raw units·s²", "raw units·s", "raw units"].map((unit) => [unit, 1]);
  return { Displacement: [2, ...all[0]], Velocity: [1, ...all[1]], Acceleration: [0, ...all[2]] };
}

function curve({ machine, channel, run }, quantity) {
  const [integrals, unit, factor] = quantities(machine)[quantity];
  const { rpm, channels } = run.curves;
  const { amplitude, phase } = channels[channel.name];
  const known = [...rpm.keys()].filter((index) => amplitude[index] != null);
  const lags = unwrapped(known.map((index) => (phase[index] + 90 * integrals) % 360));
  const lag = rpm.map(() => null);
  known.forEach((index, place) => (lag[index] = lags[place]));
  const size = amplitude.map(
    (value, index) => value && (value * factor) / ((rpm[index] * Math.PI) / 30) ** integrals,
  );
  const nearest = (speed) =>
    known.reduce((a, b) => (Math.abs(rpm[b] - speed) < Math.abs(rpm[a] - speed) ? b : a));
  const criticals = run.critical_speeds.filter((each) => each.channel === channel.name);
  const reference = run.keyed
    ? "The phase is how far a peak lags the tachometer's pulse."
    : "With several pulses in a turn, only changes of phase have a meaning.";
  const table = [
    ["Speed (rpm)", rpm],
    [`1X (${unit})`, size],
    ["Phase lag (°)", lag],
  ];
  const note = known.length < rpm.length ? `${reference} ${LOST}` : reference;
  return known.length > 1 && { rpm, size, lag, unit, known, nearest, criticals, table, note };
}

function bodePlot({ rpm, size, lag, unit, known, criticals, table, note }) {
  const top = Math.max(...known.map((index) => size[index]));
  const annotations = criticals.map((each, index) =>
    label(`${inRpm(each.rpm)}, AF ${each.amplification_factor.toFixed(1)}`, "limit", {
      x: each.rpm,
      y: 1 - 0.04 * (index % 2),
      yref: "paper",
      yanchor: "top",
      bgcolor: colour("card"),
    }),
  );
  const lags = known.map((index) => lag[index]);
  const layout = {
    xaxis: axis("Speed (rpm)", { anchor: "y2" }),
    yaxis: axis(`1X (${unit})`, { domain: [0.42, 1], range: [0, 1.2 * top] }),
    yaxis2: axis("Phase lag (°)", {
      domain: [0, 0.36],
      autorange: "reversed",
      dtick: 90 * Math.ceil((Math.max(...lags) - Math.min(...lags) + 1) / 540),
    }),
    shapes: criticals.map((each) => upright(each.rpm, "limit")),
    annotations,
    showlegend: false,
  };
  const traces = [
    line("Amplitude", rpm, size, "signal", { width: 2 }),
    line("Phase", rpm, lag, "signal", { width: 2 }, { yaxis: "y2" }),
  ];
  return { traces, layout, height: HEIGHT, table, note: `${note} ${DELAY}` };
}

function polarPlot({ rpm, size, lag, unit, known, nearest, criticals, table }) {
  const top = Math.max(...known.map((index) => size[index]));
  const place = (index) =>
    [Math.sin, Math.cos].map((part) => size[index] * part((lag[index] * Math.PI) / 180));
  const apart = (a, b) => Math.hypot(...place(a).map((x, axis) => x - place(b)[axis]));
  const [low, high] = [known[0], known.at(-1)].map((index) => rpm[index]);
  const step = MARK_STEPS.find((each) => (high - low) / each <= MOST_MARKS) ?? high;
  const peaks = criticals.map((each) => [nearest(each.rpm), each.rpm]);
  const marks = [];
  for (let speed = Math.ceil(low / step) * step; speed <= high; speed += step) {
    const index = nearest(speed);
    const free = [...peaks, ...marks].every(([other]) => apart(index, other) > MARK_ROOM * top);
    if (free && Math.abs(rpm[index] / speed - 1) < 0.01) marks.push([index, speed]);
  }
  const marked = (name, some, ink, words) => ({
    type: "scatterpolar",
    name,
    mode: "markers+text",
    r: some.map(([index]) => size[index]),
    theta: some.map(([index]) => lag[index]),
    text: some.map(([, speed]) => words(speed)),
    textposition: some.map(([index]) => OUTWARDS.at(Math.round(lag[index] / 45) % 8)),
    textfont: { color: colour(ink) },
    marker: { color: colour(ink), size: 7 },
    cliponaxis: false,
    ...QUIET,
  });
  const path = {
    type: "scatterpolar",
    name: "1X",
    mode: "lines",
    r: size,
    theta: lag,
    customdata: rpm,
    line: { color: colour("signal"), width: 2 },
    hovertemplate: `%{r:.3~g} ${unit}, lag %{theta:.0f} at %{customdata:.0f} rpm`,
  };
  return {
    traces: [
      path,
      marked("Speeds", marks, "muted", (speed) => String(speed)),
      marked("Critical speeds", peaks, "limit", inRpm),
    ],
    layout: { ...polarLayout({ range: [0, 1.25 * top] }), showlegend: false },
    height: HEIGHT,
    table,
    note: `1X in ${unit} against phase lag, with speeds in rpm. Each loop is a mode.`,
  };
}

const panel = (title, draw) => ({
  title,
  choices: ({ machine }) => Object.keys(quantities(machine)).map((name) => [name, name]),
  plot(data, quantity) {
    const found = curve(data, quantity);
    return found ? draw(found) : "On this channel 1X is lost in the noise at every speed.";
  },
});

export const bode = panel("Bode plot", bodePlot);
export const runPolar = panel("Polar plot of the run", polarPlot);
