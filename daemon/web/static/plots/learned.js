// What was learned: each fitted distribution over its data, and how the fit came about.

import { count, figure, unit } from "../words.js";
import { axis, colour, ends, level, line, points, upright } from "./chart.js";
import { chosenSignal, signalChoices } from "./waveform.js";

const SIDES = ["maxima", "minima"];
const UNLEARNED = "This is shown once there is a baseline.";

const bars = (name, x, y, more) => ({
  type: "bar",
  name,
  x,
  y,
  marker: { color: colour("learned-bar") },
  ...more,
});

/** A panel on one signal of the `extremes` detector. */
const ofExtremes = (title, plot) => ({
  title,
  choices: signalChoices,
  plot: (data, choice) =>
    data.channel.segment ? plot(chosenSignal(data, choice), data) : UNLEARNED,
});

const gev = ofExtremes("Extreme-value fits", (signal, { machine }) => {
  const traces = SIDES.flatMap((side, index) => [
    bars("Learning data", signal[side].x, signal[side].observed, { showlegend: !index }),
    line(
      "GEV fit",
      signal[side].x,
      signal[side].fitted,
      "signal",
      { width: 2 },
      { showlegend: !index },
    ),
  ]);
  const layout = {
    xaxis: axis(`Segment minimum and maximum (${unit(machine)})`),
    yaxis: axis(`Density (per ${machine.in_g ? "g" : "unit"})`),
    shapes: [signal.lower, signal.upper].map((limit) => upright(limit, "limit", "dash")),
    barmode: "overlay",
    bargap: 0.1,
  };
  const shapes = SIDES.map((side) => `${figure(signal[side].shape)} for the ${side}`).join(" and ");
  const note = `Shape ξ is ${shapes}. The limits, dashed, are ${figure(signal.lower)} and ${figure(signal.upper)}.`;
  return { traces, layout, note };
});

const segment = ofExtremes(
  "Segment length",
  ({ multifractal: { lengths, values, whole } }, { channel }) => ({
    traces: [
      line("Mean over segments", lengths, values, "signal", {}, { mode: "lines+markers" }),
      level("Whole signal", ends(lengths), whole, "learned"),
    ],
    layout: {
      xaxis: axis("Segment length (samples)"),
      yaxis: axis("Multifractal value (no unit)"),
      shapes: [upright(channel.segment, "limit", "dash")],
    },
    note: `Segments of ${count(channel.segment, "sample")}, at the upright line, are in use.`,
  }),
);

const convergence = ofExtremes("Convergence of the fits", (signal) => {
  const steps = SIDES.map((side) => signal[side].convergence);
  const rejected = (key) =>
    steps.flatMap((step) => step[key].filter((_, batch) => step.rejected[batch]));
  const traces = steps.map(({ extremes, divergence }, index) =>
    line(
      index ? "Minima" : "Maxima",
      extremes,
      divergence,
      index ? "learned" : "signal",
      {},
      { mode: "lines+markers" },
    ),
  );
  traces.push(
    points("Rejected as impulses", rejected("extremes"), rejected("divergence"), "limit", "x"),
  );
  const layout = {
    xaxis: axis("Extremes tried (count)"),
    yaxis: axis("KL divergence (nats)", { type: "log", dtick: 1 }),
  };
  return { traces, layout, note: "How far each new batch of extremes moved the fit." };
});

const pareto = {
  title: "Pareto fit of the spectrum's excesses",
  plot({ channel }) {
    const fit = channel.spectrum?.pareto;
    if (!fit) return UNLEARNED;
    return {
      traces: [
        bars("Learning data", fit.excess, fit.observed),
        line("Pareto fit", fit.excess, fit.fitted, "signal", { width: 2 }),
      ],
      layout: {
        xaxis: axis(`Excess (${fit.unit})`),
        yaxis: axis("Density (per unit of excess)"),
        bargap: 0.1,
      },
      note: `Shape ξ is ${figure(fit.shape)} and scale σ ${figure(fit.scale)}. The mask's height follows from this tail.`,
    };
  },
};

export const learned = [gev, pareto, segment, convergence];
