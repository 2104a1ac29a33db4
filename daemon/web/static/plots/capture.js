// A saved waveform: the whole of it, and its start beside its end.

import { figure, unit } from "../words.js";
import { axis, label, line, upright } from "./chart.js";
import { envelope, velocity } from "./fine.js";
import { density } from "./spectrum.js";
import { times } from "./waveform.js";

const acceleration = (machine) => axis(`Acceleration (${unit(machine)})`);

function whole({ channel, machine }) {
  const layout = {
    xaxis: axis("Time from the trigger (s)"),
    yaxis: acceleration(machine),
    shapes: [upright(0, "limit", "dash")],
    annotations: [label("Trigger", "limit", { x: 0, yref: "paper", y: 1, yanchor: "bottom" })],
    margin: { l: 66, r: 16, t: 20, b: 40 },
  };
  const traces = [line("Signal", times(channel.whole), channel.whole.y, "signal", { width: 1 })];
  return {
    traces,
    layout,
    note: "Alarms that come close together share a capture, triggered by the first.",
  };
}

function closeUp({ channel: { before, after }, machine }) {
  const traces = [
    line("After", times(after.waveform), after.waveform.y, "signal", { width: 1 }),
    line(
      "Before",
      times(before.waveform),
      before.waveform.y,
      "learned",
      { width: 1 },
      { xaxis: "x2" },
    ),
  ];
  const layout = {
    xaxis: axis("Time (s)", { domain: [0.53, 1] }),
    xaxis2: axis("Time (s)", { domain: [0, 0.47] }),
    yaxis: { ...acceleration(machine), anchor: "x2" },
  };
  return { traces, layout, note: "From the start of the capture, and from the trigger." };
}

function spectra({ channel: { before, after }, machine, compared_seconds }) {
  if (!before.spectrum || !after.spectrum)
    return "There is too little unbroken signal for spectra.";
  const traces = [
    line("After", after.spectrum.hz, after.spectrum.now, "signal", { width: 1 }),
    line("Before", before.spectrum.hz, before.spectrum.now, "learned", { width: 1 }),
  ];
  const layout = { xaxis: axis("Frequency (Hz)"), yaxis: axis(density(machine)) };
  return {
    traces,
    layout,
    note: `The first and the last ${figure(compared_seconds)} s of the capture.`,
    table: [
      ["Frequency (Hz)", after.spectrum.hz],
      [`Before: ${density(machine)}`, before.spectrum.now],
      [`After: ${density(machine)}`, after.spectrum.now],
    ],
  };
}

export const capturePanels = [
  { title: "Waveform around the trigger", plot: whole, size: "wide" },
  { title: "Close up", plot: closeUp },
  { title: "Spectra", plot: spectra, shows: "spectrum" },
  velocity,
  envelope,
];
