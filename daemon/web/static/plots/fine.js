// The spectra that a diagnosis rests on: velocity for the rotor, and the envelope for bearings.

import { figure, velocityUnit } from "../words.js";
import { axis, line } from "./chart.js";
import { frequencyAxis, marksNote } from "./orders.js";

const HEIGHT = 300;
const ROTOR_ORDERS = 12;
const BEARING_ORDERS = 20;
const BANDS = { cited: "Suspect's band", whole: "Whole band", impulsive: "Most impulsive" };
const TOO_LITTLE = "There is too little unbroken signal for this spectrum.";

/** `data.healthyName` says what the grey curve is, if not the baseline. */
function plot(data, view, width, curves, title, orders, what) {
  const { speed_rpm, seconds, resolution } = data.channel.fine;
  const { start, step, now, healthy } = curves;
  const own = { ...data, speed_rpm };
  const hz = now.map((_, bin) => start + bin * step);
  const scale = frequencyAxis(own, view, width, hz.at(-1), orders);
  const x = hz.map(scale.at);
  const grey = data.healthyName ?? "Healthy";
  const traces = [line("Signal", x, now, "signal", { width: 1.2 })];
  if (healthy) traces.push(line(grey, x, healthy, "learned", { width: 1 }));
  const highest = Math.max(
    0,
    ...[now, healthy ?? []].flatMap((y) => y.filter((_, bin) => scale.shows(hz[bin]))),
  );
  // In steps, so that the scale does not twitch, and with room for the labels.
  const top = 1.25 ** Math.ceil(Math.log(highest || 1) / Math.log(1.25)) * (1 + 0.09 * scale.rows);
  return {
    traces,
    layout: { ...scale.layout, yaxis: axis(title, { range: [0, top] }), showlegend: true },
    height: HEIGHT,
    note: `${what} From ${figure(seconds)} s, with a resolution of ${figure(resolution)} Hz. ${marksNote(own)}`,
    pick: (place) => scale.pick(place, hz, now),
    table: [...scale.columns(hz), [title, now], [`${grey}: ${title}`, healthy]],
  };
}

const shared = { size: "wide", scale: "orders", speed: ({ channel }) => channel.fine?.speed_rpm };

export const velocity = {
  ...shared,
  title: "Velocity spectrum",
  shows: "velocity",
  plot(data, _, width, view) {
    const curves = data.channel.fine?.velocity;
    if (!curves) return TOO_LITTLE;
    const [unit, factor] = data.machine.in_g ? velocityUnit(data.machine) : ["raw units·s", 1];
    const [now, healthy] = [curves.now, curves.healthy].map((y) => y?.map((x) => factor * x));
    const title = `Velocity RMS (${unit})`;
    const what = data.machine.in_g ? "" : "For mm/s, give the channels a scale in the config.";
    return plot(data, view, width, { ...curves, now, healthy }, title, ROTOR_ORDERS, what);
  },
};

export const envelope = {
  ...shared,
  title: "Envelope spectrum",
  shows: "envelope",
  choices: ({ channel }) =>
    Object.keys(channel.fine?.envelopes ?? {}).map((key) => [key, BANDS[key]]),
  plot(data, choice, width, view) {
    const curves = data.channel.fine?.envelopes[choice];
    if (!curves) return TOO_LITTLE;
    const what = `How deeply the ringing at ${curves.band.map(Math.round).join("-")} Hz is modulated.`;
    return plot(data, view, width, curves, "Modulation (%)", BEARING_ORDERS, what);
  },
};
