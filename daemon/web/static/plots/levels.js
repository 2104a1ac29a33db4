// A channel's overall levels over time, with their limits and the machine class's zones.

import { figure, unit, velocityUnit } from "../words.js";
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
/** Speeds and expected levels that differ by no more than these shares count as the same. */
const [SAME_SPEED, SAME_LOAD] = [0.03, 0.15];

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

/**
 * For each point, whether the machine ran as it did when it was last steady: at that speed and,
 * going by the expected RMS, at that load. Only then did the latest limits hold.
 */
function likeLatest({ history, channel, speed_rpm, expectedRms }) {
  const { steady = [], speed_rpm: speeds = [] } = history;
  const rms = history.indicators[channel.name]?.rms?.expected ?? [];
  const latest = (values) => values.findLast((value, index) => value && steady[index]);
  const [speed, load] = [speed_rpm ?? latest(speeds), expectedRms ?? latest(rms)];
  const near = (one, other, share) => !one || !other || Math.abs(one / other - 1) <= share;
  return history.t.map(
    (_, at) => steady[at] && near(speeds[at], speed, SAME_SPEED) && near(rms[at], load, SAME_LOAD),
  );
}

/** By kind, a learned limit's value at each point. Only a replay has kept those of all times. */
function learnedLimits(data, name) {
  const { history, channel } = data;
  if (history.limits) return history.limits[channel.name]?.[name] ?? {};
  const { learned, warning, quieter, danger } = channel.levels;
  const latest = { learned: learned?.[name], warning: warning?.[name] };
  const held = likeLatest(data);
  return Object.fromEntries(
    Object.entries(name === "rms" ? { ...latest, quieter, danger } : latest).map(([kind, value]) => [
      kind,
      held.map((like) => (like ? value : null)),
    ]),
  );
}

/** Rows of a name, an ink, a dash, and either `values` over time or one `value` for all of it. */
function limits(data, name) {
  const { machine, channel } = data;
  const [learned, absolute] = [learnedLimits(data, name), channel.levels.absolute?.[name]];
  const overTime = (kind) => ({ values: learned[kind]?.map((x) => shown(machine, name, x)) });
  const fixed = (kind) => ({ value: shown(machine, name, absolute?.[kind]) });
  return [
    ["Expected", "learned", "solid", overTime("learned")],
    ["Warning", "limit", "dash", overTime("warning")],
    ["Quieter", "learned", "dot", overTime("quieter")],
    ["Danger", "danger", "longdashdot", overTime("danger")],
    ["Absolute warning", "limit", "dot", fixed("warning")],
    ["Absolute danger", "danger", "dot", fixed("danger")],
  ];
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
  const x = data.history.t.map(at);
  const near = (value) => (value && value < FURTHEST_LIMIT * highest ? value : null);
  const drawn = limits(data, name)
    .map(([text, ink, dash, { value, values = [] }]) =>
      value
        ? level(text, xaxis.range, near(value), ink, dash)
        : line(text, x, values.map(near), ink, { dash, width: 1.2, shape: "hvh" }),
    )
    .filter(({ y }) => y.some(Boolean));
  const top = 1.12 * Math.max(highest, ...drawn.map(({ y }) => Math.max(...y)));
  const traces = [line(LEVELS[name][0], x, values, "signal", {}, { showlegend: false }), ...drawn];
  const bounds =
    name === "velocity" && data.channel.levels.zones?.map((x) => shown(data.machine, name, x));
  const yaxis = axis(LEVELS[name][1](data.machine), { range: [0, top] });
  const [ab, bc, cd] = (bounds || []).map(figure);
  const partly = !data.history.limits && name !== "speed" && !likeLatest(data).every(Boolean);
  const notes = [
    partly && "Learned limits are drawn only for running at the latest speed and load.",
    bounds && `Zone bounds: A/B ${ab}, B/C ${bc}, C/D ${cd} ${velocityUnit(data.machine)[0]}.`,
  ];
  return {
    traces,
    layout: { xaxis, yaxis, showlegend: true, ...(bounds && zones(bounds, top)) },
    note: notes.filter(Boolean).join(" "),
    table: [
      column(data.history.t),
      ...Object.entries(LEVELS).map(([key, [, title]]) => [title(data.machine), series(data, key)]),
    ],
  };
}

export const levels = { title: "Levels", plot, choices };
