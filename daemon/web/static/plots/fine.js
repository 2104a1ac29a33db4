// The spectra that a diagnosis rests on: velocity for the rotor, the envelope for bearings, and
// the power spectral density.
//
// `data.until` says in words when their signal ended. `data.healthyName` says what the grey curve
// is, if it is not the baseline.

import { figure, rpm, velocityUnit } from "../words.js";
import { axis, line } from "./chart.js";
import { frequencyAxis, marksNote } from "./orders.js";
import { decibelRange, density } from "./spectrum.js";

const HEIGHT = 300;
const ROTOR_ORDERS = 12;
const BEARING_ORDERS = 20;
const SAME_SPEED = 0.02;
const BANDS = { cited: "Suspect's band", whole: "Whole band", impulsive: "Most impulsive" };
const TOO_LITTLE = "There is too little unbroken signal for this spectrum.";

/** A curve's frequencies `hz` and values `y`, from its unthinned `detail` as far as that goes. */
function unpacked({ start, step, now, detail }, factor) {
  const { hz, y } = detail ? unpacked(detail, factor) : { hz: [], y: [] };
  const from = hz.length ? hz.at(-1) + step / 2 : -Infinity;
  now.forEach((value, bin) => {
    if (start + bin * step < from) return;
    hz.push(start + bin * step);
    y.push(factor * value);
  });
  return { hz, y };
}

/** In steps, so that the scale does not twitch, and with room for the rows of labels. */
function linearRange(values, rows) {
  const highest = Math.max(0, ...values) || 1;
  return [0, 1.25 ** Math.ceil(Math.log(highest) / Math.log(1.25)) * (1 + 0.09 * rows)];
}

function provenance({ channel, until }, { resolution, detail, step }) {
  const thinned =
    detail &&
    ` Above ${figure(detail.step * detail.now.length)} Hz, a point is the highest in ${figure(step)} Hz.`;
  const signal = `${figure(channel.fine.seconds)} s ${until ? `up to ${until}` : "of the baseline"}`;
  return `From ${signal}, with a resolution of ${figure(resolution)} Hz.${thinned || ""}`;
}

function plot(data, view, width, curve, { title, orders, what, factor = 1, range = linearRange }) {
  const { speed_rpm } = data.channel.fine;
  const own = { ...data, speed_rpm };
  const now = unpacked(curve, factor);
  const scale = frequencyAxis(own, view, width, now.hz.at(-1), orders);
  const traces = [line("Signal", now.hz.map(scale.at), now.y, "signal", { width: 1.2 })];
  const table = [...scale.columns(now.hz), [title, now.y]];
  if (curve.healthy) {
    const { hz, y } = unpacked(curve.healthy, factor);
    const then = curve.healthy.speed_rpm;
    const differs = then && Math.abs(then / speed_rpm - 1) > SAME_SPEED;
    const name = (data.healthyName ?? "Healthy") + (differs ? ` at ${rpm(then)}` : "");
    const x = hz.map((value) => scale.atSpeed(value, then));
    traces.push(line(name, x, y, "learned", { width: 1 }));
    table.push([`${name}: Frequency (Hz)`, hz], [`${name}: ${title}`, y]);
  }
  const [left, right] = scale.layout.xaxis.range;
  const shown = traces.flatMap(({ x, y }) => y.filter((_, bin) => x[bin] >= left && x[bin] <= right));
  const yaxis = axis(title, { range: range(shown, scale.rows) });
  return {
    traces,
    layout: { ...scale.layout, yaxis, showlegend: true },
    height: HEIGHT,
    note: [what, provenance(data, curve), marksNote(own)].filter(Boolean).join(" "),
    pick: (place) => scale.pick(place, now.hz, now.y),
    table,
  };
}

const shared = { size: "wide", scale: "orders", speed: ({ channel }) => channel.fine?.speed_rpm };

export const velocity = {
  ...shared,
  title: "Velocity spectrum",
  shows: "velocity",
  plot(data, _, width, view) {
    const curve = data.channel.fine?.velocity;
    if (!curve) return TOO_LITTLE;
    const [unit, factor] = data.machine.in_g ? velocityUnit(data.machine) : ["raw units·s", 1];
    const title = `Velocity RMS (${unit})`;
    const what = !data.machine.in_g && "For mm/s, give the channels a scale in the config.";
    return plot(data, view, width, curve, { title, orders: ROTOR_ORDERS, what, factor });
  },
};

export const envelope = {
  ...shared,
  title: "Envelope spectrum",
  shows: "envelope",
  /** A diagnosis cites up to four harmonics. A slow rate, such as a cage's, gets up to 2X. */
  reach: (order) => Math.max(5.5 * order, 2.2),
  choices: ({ channel }) =>
    Object.keys(channel.fine?.envelopes ?? {}).map((key) => [key, BANDS[key]]),
  plot(data, choice, width, view) {
    const curve = data.channel.fine?.envelopes[choice];
    if (!curve) return TOO_LITTLE;
    const what = `How deeply the ringing at ${curve.band.map(Math.round).join("-")} Hz is modulated.`;
    return plot(data, view, width, curve, { title: "Modulation (%)", orders: BEARING_ORDERS, what });
  },
};

export const fineDensity = {
  ...shared,
  title: "Spectrum",
  shows: "spectrum",
  scale: "hz",
  /** Here a diagnosis cites up to 24 harmonics. */
  reach: (order) => 24.5 * order,
  plot(data, _, width, view) {
    const curve = data.channel.fine?.density;
    if (!curve) return TOO_LITTLE;
    const title = density(data.machine);
    return plot(data, view, width, curve, { title, orders: ROTOR_ORDERS, range: decibelRange });
  },
};
