// The latest samples between their extreme-value limits.

import { count, unit } from "../words.js";
import { QUIET, axis, colour, ends, level, line } from "./chart.js";

export const times = ({ start, step, y }) => y.map((_, index) => start + index * step);

/**
 * A line through the samples. A thinned waveform is a band between each stretch's lowest and
 * highest sample, since a line through those would show an oscillation that was never there.
 */
export function signalTraces(name, waveform, ink, more = {}) {
  const [x, { y }] = [times(waveform), waveform];
  if (!waveform.thinned) return [line(name, x, y, ink, { width: 1 }, more)];
  const traces = [];
  for (let from = 0, to = 0; from < y.length; from = to += 2) {
    while (to < y.length && y[to] != null) to += 2; // A gap ends a band.
    if (to === from) continue;
    const every = (values, side) => values.slice(from, to).filter((_, index) => index % 2 === side);
    const edge = (side, style) =>
      line(name, every(x, 0), every(y, side), ink, { width: 1, shape: "hv" }, { ...more, ...style });
    const filled = { fill: "tonexty", fillcolor: colour(ink), showlegend: !traces.length };
    traces.push(edge(0, QUIET), edge(1, filled));
  }
  return traces;
}

export const thinnedNote = ({ thinned }) =>
  thinned ? `The band spans the lowest and the highest of every ${thinned} samples.` : "";

export const signalChoices = ({ channel }) =>
  channel.signals.map((signal) => [signal.name, signal.channels.join(" − ")]);

export const chosenSignal = ({ channel }, name) =>
  channel.signals.find((signal) => signal.name === name) ?? channel.signals[0];

function plot(data, choice) {
  const { waveform, lower, upper } = chosenSignal(data, choice);
  if (!waveform.y.length) return "No samples are coming.";
  const x = times(waveform);
  const traces = signalTraces("Signal", waveform, "signal");
  const yaxis = axis(`Acceleration (${unit(data.machine)})`);
  const layout = { xaxis: axis("Time (s)"), yaxis, showlegend: true };
  const when = data.until && `Up to ${data.until}.`;
  const noted = (text) => [when, thinnedNote(waveform), text].filter(Boolean).join(" ");
  if (upper == null) {
    const note = noted(!data.analysis && "There are no limits without a baseline.");
    return { traces, layout, note };
  }

  traces.push(
    level("Extreme-value limits", ends(x), upper, "limit"),
    level("Extreme-value limits", ends(x), lower, "limit", "dash", { showlegend: false }),
  );
  // In steps of the limit, so that the scale does not twitch with every peak.
  const limit = Math.max(upper, -lower);
  const highest = waveform.y.reduce((most, y) => Math.max(most, Math.abs(y)), 0);
  const reach = limit * (Math.ceil(2 * Math.max(1.25, highest / limit)) / 2);
  yaxis.range = [-reach, reach];
  const segments = `${Math.round(1 / (1 - data.machine.quantile))} segments of ${count(data.channel.segment, "sample")}`;
  return { traces, layout, note: noted(`When healthy, 1 in ${segments} passes a limit.`) };
}

export const waveform = { title: "Waveform", plot, choices: signalChoices };
