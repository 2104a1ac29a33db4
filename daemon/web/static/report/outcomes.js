// Each recording of an evaluation as a lane: its labelled faults, and when the alarms came.

import { colour, label, points } from "../plots/chart.js";
import { timeAxis } from "../plots/time.js";
import { instant } from "../words.js";

const LANE_PIXELS = 46;

function plot({ recordings }) {
  const { at, xaxis } = timeAxis({
    range: [0, Math.max(...recordings.map(({ seconds }) => seconds))],
  });
  const each = (list) =>
    recordings.flatMap((recording, lane) => list(recording).map((item) => ({ ...item, lane })));
  const bars = (name, spans, ink) => ({
    type: "bar",
    orientation: "h",
    name,
    y: spans.map(({ lane }) => lane),
    base: spans.map(({ start }) => at(start)),
    x: spans.map(({ start, end }) => at(end - start)),
    width: 0.36,
    marker: { color: colour(ink) },
    hovertext: spans.map(({ start, end }) => `${instant(start)} to ${instant(end)}`),
    hoverinfo: "text+name",
  });
  const marks = (name, moments, ink, symbol) =>
    points(
      name,
      moments.map(({ t }) => at(t)),
      moments.map(({ lane }) => lane),
      ink,
      symbol,
      { hoverinfo: "x+name", cliponaxis: false },
    );
  const faults = each(({ faults }) => faults);
  const alarmed = faults
    .filter(({ delay }) => delay != null)
    .map((fault) => ({ ...fault, t: fault.start + fault.delay }));
  const missed = faults
    .filter(({ delay }) => delay == null)
    .map((fault) => ({ ...fault, t: (fault.start + fault.end) / 2 }));
  const traces = [
    bars(
      "Recording",
      each(({ seconds }) => [{ start: 0, end: seconds }]),
      "learned-area",
    ),
    bars(
      "Learning",
      each(({ learned_at }) => (learned_at > 0 ? [{ start: 0, end: learned_at }] : [])),
      "learning-bar",
    ),
    bars("Labelled faulty", faults, "warning-bar"),
    marks("Caught", alarmed, "ink", "diamond"),
    marks("Missed", missed, "danger", "circle-open"),
    marks(
      "False alarm",
      each(({ false_alarms }) => false_alarms.filter(({ t }) => t >= 0)),
      "danger",
      "x",
    ),
  ];
  const layout = {
    xaxis,
    yaxis: { range: [recordings.length - 0.6, -0.7], visible: false, fixedrange: true },
    annotations: recordings.map(({ name }, lane) =>
      label(name, "ink", { x: 0, xanchor: "left", y: lane - 0.38 }),
    ),
    margin: { l: 8, r: 16, t: 8, b: 40 },
    barmode: "overlay",
  };
  return { traces, layout, height: recordings.length * LANE_PIXELS + 110 };
}

export const outcomes = { title: "Faults and alarms", plot, size: "wide" };
