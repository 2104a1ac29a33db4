// A saved waveform: the whole of it, and its start beside its end.

import { unit } from "../words.js";
import { axis, label, upright } from "./chart.js";
import { envelope, fineDensity, velocity } from "./fine.js";
import { signalTraces, thinnedNote } from "./waveform.js";

const TIME = "Time from the trigger (s)";

const acceleration = (machine) => axis(`Acceleration (${unit(machine)})`);

/** `stretch(range)` gives the samples of a range, or nothing until it has fetched them. */
function whole({ channel, machine, seconds, stretch }, _, width, { range }) {
  const waveform = (range && stretch(range)) || channel.whole;
  const { start } = channel.whole;
  const layout = {
    xaxis: axis(TIME, { range: [start, start + seconds] }),
    yaxis: acceleration(machine),
    shapes: [upright(0, "limit", "dash")],
    annotations: [label("Trigger", "limit", { x: 0, yref: "paper", y: 1, yanchor: "bottom" })],
    margin: { l: 66, r: 16, t: 20, b: 40 },
    showlegend: false,
  };
  const note = waveform.thinned
    ? `${thinnedNote(waveform)} Zoom in for the samples themselves.`
    : "Every sample is drawn.";
  return { traces: signalTraces("Signal", waveform, "signal"), layout, note };
}

function closeUp({ channel: { before, after }, machine }, _, width) {
  const traces = [
    ...signalTraces("Before", before, "learned", { xaxis: "x2" }),
    ...signalTraces("After", after, "signal"),
  ];
  const ticks = { tickangle: 0, nticks: Math.max(3, Math.round(width / 150)) };
  const layout = {
    xaxis: axis("Time (s)", { domain: [0.53, 1], ...ticks }),
    xaxis2: axis("Time (s)", { domain: [0, 0.47], ...ticks }),
    yaxis: { ...acceleration(machine), anchor: "x2" },
  };
  const note = `From the start of the capture, and from the trigger. ${thinnedNote(after)}`;
  return { traces, layout, note };
}

export const capturePanels = [
  { title: "Waveform around the trigger", plot: whole, size: "wide" },
  { title: "Close up", plot: closeUp, size: "wide" },
  velocity,
  envelope,
  fineDensity,
];
