// Figures and the protocol's terms, as a reader sees them.

export const DETECTORS = ["spectrum", "wavelet", "extremes", "martingale", "levels", "signature"];

export const WORDS = {
  ok: "OK",
  advisory: "Advisory",
  warning: "Warning",
  danger: "Danger",
  fault: "Fault",
  unknown: "Not judged",
  learning: "Learning",
  lost: "No connection",
  steady: "Steady",
  transient: "Transient",
  stopped: "Stopped",
};

/** Why an incident sent an event. */
export const REASONS = {
  alarm: "first alarm",
  danger: "now a danger",
  worse: "6 dB worse",
  suspect: "new suspect",
  limit: "over an absolute limit",
  shelved: "shelved",
  unshelved: "no longer shelved",
};

export const unit = (machine) => (machine.in_g ? "g" : "raw units");
/** The unit that velocity is shown in, and how many of it make 1 mm/s. */
export const velocityUnit = (machine) =>
  machine.velocity_unit === "in/s" ? ["in/s", 1 / 25.4] : ["mm/s", 1];
export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const figure = (value) => (value == null ? "–" : String(Number(value.toPrecision(3))));
export const percent = (share) => `${Math.round(100 * share)} %`;
export const rpm = (speed) => `${Math.round(speed)} rpm`;
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
export const instant = (seconds) => `${seconds.toFixed(1)} s`;
export const inOrder = (names) => DETECTORS.filter((name) => names.includes(name));

export function duration(seconds) {
  if (seconds > 0 && seconds < 1) return `${figure(1000 * seconds)} ms`;
  if (seconds >= 2 * 86400) return `${figure(seconds / 86400)} days`;
  if (seconds >= 7200) return `${figure(seconds / 3600)} h`;
  return seconds >= 1800 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds)} s`;
}

/** A moment in the reader's time zone, with its date unless that is today. */
export function clock(time) {
  const moment = new Date(time);
  const today = moment.toDateString() === new Date().toDateString();
  const date = today ? {} : { dateStyle: "medium" };
  return moment.toLocaleString([], { ...date, timeStyle: "medium", hourCycle: "h23" });
}
