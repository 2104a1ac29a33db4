// Run-up and coast-down curves over the learned ones, and the NeuroScale map of the runs.

import { capital, count, figure, unit } from "../words.js";
import { axis, band, ends, level, line, points } from "./chart.js";

const HEIGHT = 340;
const KINDS = {
  learned: ["Learned from", "learned", "circle"],
  pruned: ["Pruned", "learned", "x"],
  normal: ["Normal", "signal", "circle-open"],
  novel: ["Novel", "limit", "triangle-up"],
};

const records = ({ channel }) => channel.signature.signatures;
const applies = (data) => records(data).length > 0;
const directions = (data) => records(data).map(({ direction }) => [direction, capital(direction)]);

/** Each angle within half a turn of its `guide`, or with none, of the angle before it. */
export function unwrapped(degrees, guide) {
  let last = 0;
  const near = (value, other) => value - 360 * Math.round((value - other) / 360);
  return degrees.map((value, index) => (last = near(value, guide?.[index] ?? last)));
}

function curves(data, choice) {
  const [direction, order] = choice.split(" ");
  const { rpm, runs_wanted, peak_limit } = data.channel.signature;
  const record = records(data).find((each) => each.direction === direction);
  const [learned, latest] = [record.learned?.[order], record.latest?.[order]];
  if (!learned && !latest) return `No whole ${direction} has been seen yet.`;
  const below = { yaxis: "y2", showlegend: false };
  const lag = learned && unwrapped(learned.phase);
  const traces = [];
  if (learned) {
    traces.push(
      ...band("Learned runs", rpm, learned.low, learned.high, "learned-area"),
      line("Their mean", rpm, learned.amplitude, "learned"),
      line("Their mean", rpm, lag, "learned", {}, below),
    );
  }
  if (latest) {
    traces.push(
      line("Latest", rpm, latest.amplitude, "signal", { width: 2 }),
      line("Latest", rpm, unwrapped(latest.phase, lag), "signal", { width: 2 }, below),
    );
  }
  if (peak_limit && order === "1X")
    traces.push(level("Peak limit", ends(rpm), peak_limit, "limit"));
  const layout = {
    xaxis: axis("Speed (rpm)", { anchor: "y2" }),
    yaxis: axis(`${order} (${unit(data.machine)})`, { domain: [0.42, 1], rangemode: "tozero" }),
    yaxis2: axis("Phase lag (°)", { domain: [0, 0.34] }),
    showlegend: true,
  };
  const learning = `Learning: ${record.runs} of ${count(runs_wanted, "run")}.`;
  return {
    traces,
    layout,
    height: HEIGHT,
    note: record.runs < runs_wanted ? learning : `Learned from ${count(record.runs, "run")}.`,
  };
}

function map(data, direction) {
  const { map: runs } = records(data).find((each) => each.direction === direction);
  const { runs_wanted, limit } = data.channel.signature;
  if (!runs.length)
    return `The map is drawn once ${count(runs_wanted, direction)} have been learned.`;
  const traces = Object.entries(KINDS).map(([kind, [name, ink, symbol]]) => {
    const some = runs.filter((run) => run.kind === kind);
    const hover = {
      customdata: some.map((run) => run.score),
      hovertemplate: "z = %{customdata:.2f}",
    };
    return points(
      name,
      some.map((run) => run.x),
      some.map((run) => run.y),
      ink,
      symbol,
      hover,
    );
  });
  const layout = {
    xaxis: axis("NeuroScale 1 (no unit)"),
    yaxis: axis("NeuroScale 2 (no unit)", { scaleanchor: "x" }),
    showlegend: true,
  };
  const scores = `The latest has z = ${figure(runs.at(-1).score)}; the limit is ${figure(limit)}.`;
  return { traces, layout, height: HEIGHT, note: `Like runs lie close together. ${scores}` };
}

const orders = (data) =>
  directions(data).flatMap(([value, text]) =>
    ["1X", "2X"].map((x) => [`${value} ${x}`, `${text} ${x}`]),
  );

export const runCurves = { title: "Signature", plot: curves, choices: orders, applies };
export const runMap = { title: "Map of runs", plot: map, choices: directions, applies };
