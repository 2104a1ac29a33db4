// Marks the operators' notes on a plot over time.

import { colour, label, plain, upright } from "./chart.js";
import { timeAxis } from "./time.js";

const LETTERS = 16;
const ROWS = 3;

function mark({ by, comment }, x, index) {
  const letters = [...comment];
  const short = letters.length > LETTERS ? `${letters.slice(0, LETTERS - 1).join("")}…` : comment;
  const whole = `${by ? `${by}: ` : ""}${comment}`.replace(/(.{30,44}) /g, "$1\n");
  return label(short, "forcing", {
    x,
    yref: "paper",
    y: 0,
    yanchor: "bottom",
    yshift: 16 * (index % ROWS), // Notes that are close in time do not cover each other.
    xanchor: "right",
    bgcolor: colour("card"),
    hovertext: plain(whole).replaceAll("\n", "<br>"),
  });
}

/** The same panel, with a line and a label for each of `data.notes`. */
export const withNotes = (panel) => ({
  ...panel,
  plot(data, ...rest) {
    const plot = panel.plot(data, ...rest);
    if (!plot.layout) return plot;
    const { at } = timeAxis(data);
    const { shapes = [], annotations = [] } = plot.layout;
    plot.layout.shapes = [...shapes, ...data.notes.map(({ t }) => upright(at(t), "forcing"))];
    plot.layout.annotations = [...annotations, ...data.notes.map((n, i) => mark(n, at(n.t), i))];
    return plot;
  },
});
