// The machine's condition, its operating state, its changes and each alarm, a lane for each.

import { colour, label, plain, points } from "../plots/chart.js";
import { timeAxis } from "../plots/time.js";
import { source } from "../signs.js";
import { WORDS, instant } from "../words.js";

const LANE_PIXELS = 22;
const MOST_LANES = 24;
const NARROW = 520;
const PIXELS_PER_LETTER = 7;
const HEADS = ["Condition", "State", "Changes", "Alarms"];
const FILLS = {
  ok: "ok-bar",
  advisory: "advisory-bar",
  warning: "warning-bar",
  danger: "danger-bar",
  learning: "learning-bar",
  unknown: "learned-area",
  steady: "learned-area",
  transient: "transient-bar",
  stopped: "learned",
};
const PATTERNS = { danger: "x", fault: "/", unknown: "/" };

function lanes({ conditions, states, alarms, range }) {
  const byAlarm = new Map();
  for (const { id, severity, t, cleared, ...alarm } of alarms) {
    if (!byAlarm.has(id)) byAlarm.set(id, { name: source(alarm), spans: [] });
    byAlarm.get(id).spans.push({ word: severity, from: t, to: cleared ?? range[1] });
  }
  return [{ spans: conditions }, { spans: states }, { spans: [] }, ...byAlarm.values()];
}

function changeMarks(changes, at) {
  const hovertext = changes.map(({ t, onset, message, count }) =>
    [
      `Change at ${instant(t)}, from about ${instant(onset)}`,
      plain(message).replace(/(.{30,44}) /g, "$1<br>"),
      count > 1 && `${count - 1} more came soon after.`,
    ]
      .filter(Boolean)
      .join("<br>"),
  );
  const x = changes.map(({ t }) => at(t));
  const y = changes.map(() => HEADS.indexOf("Changes"));
  const more = { hovertext, hoverinfo: "text", cliponaxis: false };
  return points("Change", x, y, "ink", "triangle-up", more);
}

function plot(data, _, width) {
  const all = lanes(data);
  const shown = all.slice(0, MOST_LANES);
  const { at, xaxis } = timeAxis(data);
  const spans = shown.flatMap(({ spans }, lane) => spans.map((span) => ({ ...span, lane })));
  const least = data.range[1] / 300;
  const traces = [...new Set(spans.map(({ word }) => word))].map((word) => {
    const some = spans.filter((span) => span.word === word);
    const fill = colour(FILLS[word] ?? "learned-bar");
    const pattern = {
      shape: PATTERNS[word] ?? "",
      bgcolor: fill,
      fgcolor: colour("card"),
      size: 6,
      solidity: 0.2,
    };
    return {
      type: "bar",
      orientation: "h",
      name: WORDS[word],
      y: some.map(({ lane }) => lane),
      base: some.map(({ from }) => at(from)),
      x: some.map(({ from, to }) => at(Math.max(to - from, least))),
      width: 0.72,
      marker: { color: fill, pattern },
      hovertext: some.map(
        ({ from, to }) => `${WORDS[word]} from ${instant(from)} to ${instant(to)}`,
      ),
      hoverinfo: "text",
    };
  });
  traces.push(changeMarks(data.changes, at));
  const yaxis = {
    tickvals: [...HEADS.keys()],
    ticktext: HEADS,
    ticklabelstandoff: 4,
    range: [shown.length - 0.5, -0.5],
    fixedrange: true,
    showgrid: false,
    zeroline: false,
  };
  const pixels = ({ from, to }) => ((to - from) / data.range[1]) * (width - 80);
  const annotations = spans
    .filter((span) => span.lane < 2 && pixels(span) > WORDS[span.word].length * PIXELS_PER_LETTER)
    .map(({ word, from, to, lane }) =>
      label(WORDS[word], "ink", { x: at((from + to) / 2), y: lane }),
    );
  shown.forEach(
    ({ name }, y) =>
      name && annotations.push(label(name, "ink", { x: 0, xanchor: "left", xshift: 4, y })),
  );
  return {
    traces,
    layout: {
      xaxis: { ...xaxis, showgrid: true },
      yaxis,
      annotations,
      barmode: "overlay",
      showlegend: true,
    },
    height: shown.length * LANE_PIXELS + (width < NARROW ? 130 : 80),
    note: all.length > shown.length && `${all.length - shown.length} later lanes are left out.`,
  };
}

export const timeline = { title: "States and alarms", plot, size: "wide" };
