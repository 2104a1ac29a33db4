// A channel's overall levels over time, with their limits and the machine class's zones.

import { figure, rpm, unit, velocityUnit } from "../words.js";
import { axis, colour, label, level, line } from "./chart.js";
import { timeAxis } from "./time.js";

const LEVELS = {
  rms: ["RMS", (machine) => `Acceleration RMS (${unit(machine)})`],
  velocity: ["Velocity", (machine) => `Velocity RMS (${velocityUnit(machine)[0]})`],
  peak: ["Peak", (machine) => `Peak acceleration (${unit(machine)})`],
  crest: ["Crest", () => "Crest factor (peak ÷ RMS)"],
  kurtosis: ["Kurtosis", () => "Kurtosis (3 for noise)"],
  speed: ["Speed", () => "Speed (rpm)"],
};
const ZONES = { A: "ok-area", B: "clear", C: "warning-area", D: "danger-area" };
/** A limit further than this factor above the data would flatten it, and is left off the scale. */
const FURTHEST_LIMIT = 3;

const shown = (machine, name, value) =>
  value && name === "velocity" ? value * velocityUnit(machine)[1] : value;

function series({ history, channel, machine }, name) {
  const values = name === "speed" ? history.speed_rpm : history.levels[channel.name]?.[name];
  return values?.map((value) => shown(machine, name, value));
}

/** The level behind the first of `alarms` from `levels`, preferring one on this channel. */
function alarmed({ alarms, channel }) {
  const own = alarms.filter(({ detector }) => detector === "levels");
  const alarm = own.find((each) => each.channel === channel.name) ?? own[0];
  const level = alarm?.measures[0]?.replace("absolute ", "");
  return alarm && (level in LEVELS ? level : "rms");
}

function choices(data) {
  const held = Object.keys(LEVELS).filter((name) => series(data, name));
  const first = alarmed(data) ?? (data.channel.levels.zones && "velocity");
  held.sort((a, b) => (b === first) - (a === first));
  return held.map((name) => [name, LEVELS[name][0]]);
}

/** Rows of a name, a value, an ink and a dash. Learned limits belong to one speed. */
function limits({ channel: { levels }, machine, severalSpeeds, speed_rpm }, name) {
  const at = severalSpeeds && speed_rpm ? ` at ${rpm(speed_rpm)}` : "";
  return [
    [`Healthy${at}`, levels.learned?.[name], "learned", "solid"],
    ["Warning", levels.warning?.[name], "limit", "dash"],
    ["Quieter", name === "rms" ? levels.quieter : null, "learned", "dot"],
    ["Danger", name === "rms" ? levels.danger : null, "danger", "longdashdot"],
    ["Absolute warning", levels.absolute?.[name]?.warning, "limit", "dot"],
    ["Absolute danger", levels.absolute?.[name]?.danger, "danger", "dot"],
  ]
    .filter(([, value]) => value != null)
    .map(([text, value, ...style]) => [text, shown(machine, name, value), ...style]);
}

function zones(bounds, top) {
  const edges = [0, ...bounds, Infinity].map((edge) => Math.min(edge, top));
  const seen = Object.entries(ZONES)
    .map(([zone, ink], index) => ({ zone, ink, y0: edges[index], y1: edges[index + 1] }))
    .filter(({ y0, y1 }) => y1 > y0);
  const across = { type: "rect", xref: "paper", x0: 0, x1: 1, layer: "below", line: { width: 0 } };
  return {
    shapes: seen.map(({ ink, y0, y1 }) => ({ ...across, y0, y1, fillcolor: colour(ink) })),
    annotations: seen.map(({ zone, y0, y1 }) =>
      label(zone, "ink", { xref: "paper", x: 1, xanchor: "left", y: (y0 + y1) / 2 }),
    ),
  };
}

function plot(data, name) {
  if (!name) return "There are no levels in this time.";
  const values = series(data, name);
  const { at, xaxis, column } = timeAxis(data);
  const highest = Math.max(...values);
  const near = limits(data, name).filter(([, value]) => value < FURTHEST_LIMIT * highest);
  const top = 1.12 * Math.max(highest, ...near.map(([, value]) => value));
  const traces = [
    line(LEVELS[name][0], data.history.t.map(at), values, "signal", {}, { showlegend: false }),
    ...near.map(([text, value, ink, dash]) => level(text, xaxis.range, value, ink, dash)),
  ];
  const bounds =
    name === "velocity" && data.channel.levels.zones?.map((x) => shown(data.machine, name, x));
  const yaxis = axis(LEVELS[name][1](data.machine), { range: [0, top] });
  const [ab, bc, cd] = (bounds || []).map(figure);
  const note =
    bounds && `Zone bounds: A/B ${ab}, B/C ${bc}, C/D ${cd} ${velocityUnit(data.machine)[0]}.`;
  return {
    traces,
    layout: { xaxis, yaxis, showlegend: true, ...(bounds && zones(bounds, top)) },
    note,
    table: [
      column(data.history.t),
      ...Object.entries(LEVELS).map(([key, [, title]]) => [title(data.machine), series(data, key)]),
    ],
  };
}

export const levels = { title: "Levels", plot, choices };
