// A channel's indicators beside their expected values: now as a table, and over time.

import { table } from "../dom.js";
import { figure, velocityUnit } from "../words.js";
import { axis, line, plain } from "./chart.js";
import { timeAxis } from "./time.js";

const NAMES = {
  rms: "RMS",
  velocity: "Velocity",
  x1: "1X",
  x2: "2X",
  harmonics: "Harmonics",
  between_orders: "Between orders",
  impacts: "Impacts",
  noise: "Noise",
};

function nameOf(key) {
  const [, kind, name] = key.match(/^(forcing|sidebands|band):(.*)$/s) ?? [];
  return kind === "sidebands" ? `Sidebands of ${name}` : (name ?? NAMES[key] ?? key);
}

function difference({ value, expected, unit }) {
  if (value == null || expected == null) return "–";
  const exact = unit === "dB" ? value - expected : 20 * Math.log10(value / expected);
  const db = Math.round(10 * exact) / 10;
  return Number.isFinite(db) ? `${db > 0 ? "+" : ""}${db.toFixed(1)} dB` : "–";
}

const inUnit = (machine, unit) => (unit === "mm/s" ? velocityUnit(machine) : [unit, 1]);

/** Null if none is known. */
export function indicatorTable(machine, indicators = {}) {
  const amount = (value, given) => {
    const [unit, factor] = inUnit(machine, given);
    return value == null ? "–" : `${figure(factor * value)} ${unit}`;
  };
  const rows = Object.entries(indicators).map(([key, one]) => [
    nameOf(key),
    amount(one.value, one.unit),
    amount(one.expected, one.unit),
    difference(one),
  ]);
  return rows.length ? table(["Indicator", "Now", "Expected", "Change"], rows) : null;
}

function held({ history, channel, machine }) {
  const known = Object.entries(history.indicators[channel.name] ?? {});
  return known
    .filter(([, one]) => one.value)
    .map(([key, one]) => {
      const [unit, factor] = inUnit(machine, one.unit);
      const scaled = (values) => values?.map((value) => value && factor * value);
      return [key, { unit, value: scaled(one.value), expected: scaled(one.expected) }];
    });
}

const titleOf = (name, unit) => (unit ? `${name} (${unit})` : name);

function plot(data, key) {
  const { value, expected, unit } = Object.fromEntries(held(data))[key];
  const { at, xaxis, column } = timeAxis(data);
  const x = data.history.t.map(at);
  const traces = [
    line("Measured", x, value, "signal"),
    expected && line("Expected", x, expected, "learned", { dash: "dash" }),
  ];
  const yaxis = axis(plain(titleOf(nameOf(key), unit)), { rangemode: "tozero" });
  const columns = held(data).flatMap(([each, one]) => [
    [titleOf(nameOf(each), one.unit), one.value],
    [titleOf(`${nameOf(each)}, expected`, one.unit), one.expected],
  ]);
  return {
    traces: traces.filter(Boolean),
    layout: { xaxis, yaxis, showlegend: true },
    note: "The expected value is that of healthy running at the same speed and load.",
    table: [column(data.history.t), ...columns],
  };
}

export const indicators = {
  title: "Indicators",
  plot,
  size: "wide",
  choices: (data) => held(data).map(([key]) => [key, nameOf(key)]),
  applies: (data) => held(data).length > 0,
};
