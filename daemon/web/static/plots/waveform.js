// The latest samples between their extreme-value limits.

import { count, unit } from "../words.js";
import { axis, ends, level, line } from "./chart.js";

export const times = ({ start, step, y }) => y.map((_, index) => start + index * step);

export const signalChoices = ({ channel }) =>
  channel.signals.map((signal) => [signal.name, signal.channels.join(" − ")]);

export const chosenSignal = ({ channel }, name) =>
  channel.signals.find((signal) => signal.name === name) ?? channel.signals[0];

function plot(data, choice) {
  const { waveform, lower, upper } = chosenSignal(data, choice);
  if (!waveform.y.length) return "No samples are coming.";
  const x = times(waveform);
  const traces = [line("Signal", x, waveform.y, "signal", { width: 1 })];
  const yaxis = axis(`Acceleration (${unit(data.machine)})`);
  const layout = { xaxis: axis("Time (s)"), yaxis, showlegend: true };
  if (upper == null)
    return { traces, layout, note: !data.analysis && "There are no limits without a baseline." };

  traces.push(
    level("Extreme-value limits", ends(x), upper, "limit"),
    level("Extreme-value limits", ends(x), lower, "limit", "dash", { showlegend: false }),
  );
  // In steps of the limit, so that the scale does not twitch with every peak.
  const limit = Math.max(upper, -lower);
  const reach =
    limit * (Math.ceil(2 * Math.max(1.25, ...waveform.y.map((y) => Math.abs(y) / limit))) / 2);
  yaxis.range = [-reach, reach];
  const segments = `${Math.round(1 / (1 - data.machine.quantile))} segments of ${count(data.channel.segment, "sample")}`;
  return { traces, layout, note: `When healthy, 1 in ${segments} passes a limit.` };
}

export const waveform = { title: "Waveform", plot, choices: signalChoices };
