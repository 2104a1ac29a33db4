// The report on a replay.

import { element, facts } from "../dom.js";
import { evidence } from "../plots/evidence.js";
import { envelope, velocity } from "../plots/fine.js";
import { indicators } from "../plots/indicators.js";
import { levels } from "../plots/levels.js";
import { board } from "../plots/panel.js";
import { onPrinting } from "../plots/paper.js";
import { runCurves, runMap } from "../plots/runups.js";
import { vectorPolar, vectorTrend } from "../plots/vectors.js";
import { waterfall } from "../plots/waterfall.js";
import { source, verdict } from "../signs.js";
import { WORDS, count, duration, instant, percent, rpm } from "../words.js";
import { advisoryCard } from "./advisories.js";
import { alarmCard } from "./alarms.js";
import { byChannel, whatWasLearned } from "./channels.js";
import { add, data, section } from "./frame.js";
import { figuresOf, incidentCard } from "./incidents.js";
import { timeline } from "./timeline.js";

const { machine, end, first, alarms, incidents, advisories } = data;
const raised = Object.values(data.raised).reduce((sum, number) => sum + number, 0);
const earliest = [first.warning, first.danger].filter(Boolean).sort((a, b) => a.t - b.t)[0];

function conclusion() {
  const blind =
    first.fault && `The monitor could not see at ${instant(first.fault.t)}: ${first.fault.message}`;
  if (earliest) {
    const worst = first.danger ?? earliest;
    const before = worst.t > earliest.t ? `, first warning at ${instant(earliest.t)}` : "";
    const gravest = incidents.find((each) => each.worst.severity === worst.severity);
    // If it ends unjudged, the incident's own message says which time it speaks of.
    const when = gravest?.closed != null ? "At its worst: " : end.not_judged ? "" : "At the end: ";
    return verdict(
      worst.severity,
      `${WORDS[worst.severity]} at ${instant(worst.t)}${before}`,
      gravest
        ? `${when}${figuresOf(gravest, end).message}`
        : `From ${source(worst)}: ${worst.message}`,
      blind,
    );
  }
  const judged = [
    data.judged_seconds && `${duration(data.judged_seconds)} of steady running`,
    data.scored_runs && count(data.scored_runs, "run signature"),
  ];
  if (!judged.some(Boolean))
    return verdict("unknown", "Not judged", data.refusal ?? end.message, !data.refusal && blind);
  const clean = `No vibration alarm in ${judged.filter(Boolean).join(" and ")}, held against what was learned as healthy.`;
  const learned = end.verdict && `The baseline: ${end.verdict.message}`;
  const changed = advisories.length && `Advisory at ${instant(advisories[0].story[0].t)}: ${advisories[0].story[0].message}`;
  if (blind)
    return verdict("fault", "No vibration alarm, but a fault", clean, changed, learned, blind);
  if (changed) return verdict("advisory", "No alarm, but something changed", clean, changed, learned);
  return end.verdict?.suspects.length
    ? verdict("unknown", "No alarm, but the baseline is in doubt", clean, learned)
    : verdict("ok", "No alarm", clean, learned);
}

function summary() {
  const baselines = end.baselines.map(
    ({ seconds, speed_rpm }) => duration(seconds) + (speed_rpm ? ` at ${rpm(speed_rpm)}` : ""),
  );
  const severities = Object.entries(data.raised).map(
    ([severity, number]) => `${number} ${severity}`,
  );
  return facts([
    ["Signal", `${duration(end.t)} at ${Math.round(machine.rate)} Hz`],
    ["Learned from", baselines.join(", ") || "nothing"],
    ["Judged", percent(Math.min(data.judged_seconds / end.t || 0, 1))],
    ["Incidents", String(data.opened || "none")],
    ["Advisories", String(data.advised || "none")],
    ["Alarms", severities.join(", ") || "none"],
    ["At the end", WORDS[end.condition] ?? WORDS.unknown],
  ]);
}

function listAlarms() {
  const plotted = alarms.filter((alarm) => alarm.evidence).length;
  const listed = incidents.map(({ worst }) => worst.id);
  const others = alarms.filter((alarm) => !listed.includes(alarm.incident));
  const notes = [
    data.opened > incidents.length &&
      `The first ${incidents.length} of ${data.opened} incidents are told.`,
    raised > alarms.length && `The first ${alarms.length} of ${raised} alarms are listed.`,
    plotted < alarms.length && `${plotted} have plots; repeats and later alarms have none.`,
    "Open an alarm for its evidence. Suspects are hints, not findings.",
  ];
  const title = incidents.length ? "Incidents" : "Alarms";
  section(title, element("p.note", notes.filter(Boolean).join(" "))).append(
    element(
      "div.stack",
      incidents.map((incident) => incidentCard(incident, data)),
      others.map((alarm) => alarmCard(alarm, machine)),
    ),
  );
}

function listAdvisories() {
  const notes = [
    "An advisory is a change with no sign of damage. It is no alarm, and would page nobody.",
    data.advised > advisories.length && `The first ${advisories.length} of ${data.advised} are told.`,
  ];
  section("Advisories", element("p.note", notes.filter(Boolean).join(" "))).append(
    element("div.stack", advisories.map(advisoryCard)),
  );
}

const shared = { ...data, range: [0, end.t] };
const wide = (panel) => ({ ...panel, size: "wide" });

const head = element("section.card.summary", conclusion(), element("dl.facts", summary()));
add(head);
if (alarms.length) listAlarms();
if (advisories.length) listAdvisories();
const course = section("Timeline");
board(course, [timeline, wide(evidence)])(shared);
// Unfolded, the alarms fill many sheets, so on paper the timeline comes before them.
const above = course.previousElementSibling;
onPrinting((forPaper) => (forPaper ? head : above).after(course));
const overTime = [
  indicators,
  wide(levels),
  vectorTrend,
  vectorPolar,
  wide(waterfall),
  runCurves,
  runMap,
];
byChannel("Vibration", overTime)(shared, earliest?.channel);
byChannel(`The spectra at ${instant(data.look.t)}`, [velocity, envelope])(shared, earliest?.channel);
if (end.baselines.length) {
  const note = end.baselines.length > 1 && element("p.note", "This is the baseline last in use.");
  whatWasLearned(note)(shared, earliest?.channel);
}
