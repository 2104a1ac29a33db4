// A period's dates and times as a reader sees them, on the page and in the report.

import { duration, rpm } from "../words.js";

const DAY = new Intl.DateTimeFormat([], { dateStyle: "medium" });
const MOMENT = new Intl.DateTimeFormat([], {
  dateStyle: "medium",
  timeStyle: "short",
  hourCycle: "h23",
});

/** These take Unix times. A report is read later, so even today has its date. */
export const day = (time) => DAY.format(1000 * time);
export const moment = (time) => MOMENT.format(1000 * time);
export const unix = (timestamp) => Date.parse(timestamp) / 1000;

export const waveformName = ({ time, speed_rpm }) =>
  `${moment(time)}, ${speed_rpm ? rpm(speed_rpm) : "speed not known"}`;

/** Running time is counted in hours, however long it is. */
export const hours = (seconds) =>
  seconds < 36000 ? duration(seconds) : `${Math.round(seconds / 3600)} h`;

/** Rounded down, so that 100 % is all of it. */
export const judged = ({ running, judged }) =>
  running ? `${hours(judged)}, ${Math.floor((100 * judged) / running)} %` : "–";

const speeds = ([low, high]) => (high ? `${low} to ${high} rpm` : `${low} rpm or more`);

/** Pairs of a term and its value. */
export function timeFacts({ seconds, rpm: range, earlier }) {
  if (earlier && !seconds.watched) return [["Time running and judged", "Not recorded"]];
  return [
    ["Watched", hours(seconds.watched)],
    ["Running", hours(seconds.running)],
    ["Judged, of that", judged(seconds)],
    range && [`Steady at ${speeds(range)}`, hours(seconds.in_range)],
  ];
}

/** Sentences on what the figures leave out. */
export function remarks({ seconds, rpm: range, earlier, span, whole }) {
  return [
    !span && "No trends are stored for this period.",
    span && !whole && `Trends from before ${day(span[0])} are no longer kept.`,
    range && `The plots show only steady running at ${speeds(range)}.`,
    seconds.on_edge > 0 &&
      `${hours(seconds.on_edge)} of running was only partly in that range, and is left out.`,
    earlier &&
      `Up to ${day(earlier[1])}, an earlier release kept only the highest values, starts and stops ` +
        `included. That time is not counted${range ? ", nor shown, as its speed is not sure" : ""}.`,
  ].filter(Boolean);
}
