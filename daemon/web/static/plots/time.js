// The time axis: the clock on the live page, and time into the recording in a report.

import { clock, instant } from "../words.js";
import { axis } from "./chart.js";

const LONGEST_IN_SECONDS = 7200;

/**
 * `data.origin` is the Unix time of t = 0, if that is known. `data.range` is what to show.
 * A time is put on the axis by `at`, into text by `words`, and into a table by `column`.
 */
export function timeAxis({ origin, range }) {
  if (origin == null) {
    const hours = range[1] > LONGEST_IN_SECONDS;
    const at = (t) => (hours ? t / 3600 : t);
    const title = `Time into the recording (${hours ? "h" : "s"})`;
    return {
      at,
      xaxis: axis(title, { range: range.map(at), showgrid: false }),
      words: instant,
      column: (times) => ["Time (s)", times],
    };
  }
  // Plotly knows no time zones, so it is given the reader's clock as if that were UTC.
  const offset = (t) => 60 * new Date(1000 * (origin + t)).getTimezoneOffset();
  const at = (t) => new Date(1000 * (origin + t - offset(t))).toISOString().slice(0, -1);
  const tickformatstops = [
    { dtickrange: [null, 59e3], value: "%H:%M:%S" },
    { dtickrange: [59e3, 864e5 - 1], value: "%H:%M" },
    { dtickrange: [864e5 - 1, null], value: "%e %b" },
  ];
  const more = {
    type: "date",
    range: range.map(at),
    showgrid: false,
    tickformatstops,
    tickangle: 0,
    nticks: 5,
  };
  return {
    at,
    xaxis: axis("Local time", { ...more, hoverformat: "%e %b %H:%M:%S" }),
    words: (t) => clock(1000 * (origin + t)),
    column: (times) => [
      "Time (UTC)",
      times.map((t) => new Date(1000 * (origin + t)).toISOString()),
    ],
  };
}
