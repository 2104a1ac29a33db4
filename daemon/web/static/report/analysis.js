// The report on an analysis.

import { element, facts, table } from "../dom.js";
import { bode, runPolar } from "../plots/bode.js";
import { envelope, fineDensity, velocity } from "../plots/fine.js";
import { vectorPolar, vectorTrend } from "../plots/vectors.js";
import { waveform } from "../plots/waveform.js";
import { faultName, suspects, verdict } from "../signs.js";
import { instant, rpm } from "../words.js";
import { byChannel } from "./channels.js";
import { add, data, section } from "./frame.js";

const { analysis, machine, against, runs } = data;
const [first] = analysis.suspects;
const steady = Boolean(analysis.speed_rpm) || !runs.length;

const conclusion = first
  ? verdict("warning", `${faultName(first)}?`, "Suspects are hints of where to look, not findings.")
  : verdict("unknown", "No suspects", "That is no proof of health.");
const speed = analysis.speed_rpm && `${rpm(analysis.speed_rpm)} (${analysis.speed_source})`;
const summary = facts([
  ["Examined", analysis.examined.map(instant).join(" to ")],
  ["Speed", speed || "Not known"],
  ["Held against", against ?? "nothing"],
  ["Rate", `${Math.round(machine.rate)} Hz`],
]);
if (steady) add(element("section.card.summary", conclusion, element("dl.facts", summary)));

const notes = analysis.notes.map((note) => element("p.note", note));
if (first || notes.length) add(element("section.card.findings", suspects(analysis), notes));

for (const run of runs) {
  const show = byChannel(run.title, [bode, runPolar]);
  const { heads, rows } = run.table;
  const none = element("p.note", "No critical speed shows in this run.");
  add(element("div.criticals", rows.length ? table(heads, rows) : none));
  show({ ...data, run }, run.critical_speeds[0]?.channel);
}

if (steady) {
  if (data.x1.rows.length) section("1X").append(table(data.x1.heads, data.x1.rows));
  const samples = { ...waveform, size: "wide" };
  const panels = [velocity, envelope, fineDensity, vectorTrend, vectorPolar, samples];
  const show = byChannel("Plots", panels);
  show({ ...data, range: analysis.examined }, first?.channel);
  if (first) show.aim(first); // So that it is marked in print too.
  document.addEventListener("evidence", ({ detail }) => show.reveal(detail));
}
