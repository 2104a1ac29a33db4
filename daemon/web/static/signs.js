// Conditions and alarms. Each severity has a shape and a word as well as a colour.

import { element, facts } from "./dom.js";
import { WORDS, capital, duration } from "./words.js";

const MARKS = {
  ok: "✓",
  advisory: "i",
  warning: "!",
  danger: "✕",
  fault: "?",
  unknown: "?",
  learning: "…",
  lost: "!",
};

const PLOTS = {
  velocity: "See the velocity spectrum",
  envelope: "See the envelope spectrum",
  spectrum: "See the spectrum",
};

export const sign = (word) => element(`span.sign.${word}`, { "aria-hidden": "true" }, MARKS[word]);
export const badge = (word) => element(`span.badge.${word}`, sign(word), WORDS[word]);

export const verdict = (word, headline, ...lines) =>
  element(
    `div.verdict.${word}`,
    sign(word),
    element(
      "div",
      element("h2", headline),
      lines.filter(Boolean).map((line) => element("p", line)),
    ),
  );

/** The parts of the monitor that can be at fault. The `channel` of such an alarm is a key. */
const PARTS = {
  source: "the signal's source",
  storage: "the stored state",
  config: "the config",
  mqtt: "the MQTT link",
  notify: "the notifications",
  operating: "the watch on the machine",
  learning: "the learning",
};

export function source({ detector, channel, severity }) {
  if (severity !== "fault") return channel === "all" ? detector : `${detector} on ${channel}`;
  if (detector === "sensor") return `the sensor ${channel}`;
  return detector === "worker" ? `the ${channel} detector` : (PARTS[detector] ?? detector);
}

export const alarmTitle = (alarm) => [badge(alarm.severity), element("span.source", source(alarm))];

export const where = ({ channel }) => (channel === "all" ? "" : ` on ${channel}`);
export const incidentTitle = (incident) => [
  badge(incident.severity),
  element("span.source", incident.id),
];

export function incidentFacts(incident) {
  const { change_db, growth, time_left } = incident;
  const place = where({ channel: incident.change_channel ?? incident.channel });
  const by = growth?.trend === "level" ? "for" : `${Math.abs(growth?.db).toFixed(1)} dB in`;
  return element(
    "dl.facts",
    facts([
      ["Size", change_db == null ? "Not known" : `${change_db.toFixed(1)} dB${place}`],
      [
        "Growth",
        growth ? `${capital(growth.trend)} ${by} ${duration(growth.seconds)}` : "Too soon to say",
      ],
      time_left && ["Until danger, at this rate", time_left.map(duration).join(" to ")],
    ]),
  );
}

export const faultName = (suspect) => capital(suspect.fault.replace("_", " "));

/** Whoever holds the plots hears the `evidence` event. Older journals name no plot. */
function plotLink(suspect) {
  const onclick = (click) => {
    click.preventDefault();
    click.target.dispatchEvent(new CustomEvent("evidence", { bubbles: true, detail: suspect }));
  };
  return suspect.plot && [" ", element("a", { href: "#", onclick }, PLOTS[suspect.plot])];
}

/** `linked` says whether the spectrum that a suspect cites can be shown. */
export function suspects(alarm, linked = () => true) {
  if (!alarm.suspects?.length) return null;
  const items = alarm.suspects.map((suspect) =>
    element(
      "li",
      element("strong", `${faultName(suspect)}? `),
      suspect.evidence,
      linked(suspect) && plotLink(suspect),
    ),
  );
  return element("ul.suspects", { "aria-label": "Suspects, likeliest first" }, items);
}
