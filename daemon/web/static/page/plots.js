// Keeps the page's plots up to date, while someone can see them.

import { byId, fill, tabs } from "../dom.js";
import { evidence } from "../plots/evidence.js";
import { envelope, velocity } from "../plots/fine.js";
import { indicatorTable, indicators } from "../plots/indicators.js";
import { learned } from "../plots/learned.js";
import { levels } from "../plots/levels.js";
import { withNotes } from "../plots/notes.js";
import { board } from "../plots/panel.js";
import { runCurves, runMap } from "../plots/runups.js";
import { spectrum } from "../plots/spectrum.js";
import { vectorPolar, vectorTrend } from "../plots/vectors.js";
import { waterfall } from "../plots/waterfall.js";
import { waveform } from "../plots/waveform.js";
import { clock } from "../words.js";
import { get, repeat } from "./daemon.js";

const SHORTEST_AXIS = 60;

const showNow = board(byId("now"), [spectrum, velocity, envelope, waveform, waterfall]);
const showTrends = board(byId("trends"), [
  ...[indicators, evidence, levels, vectorTrend].map(withNotes),
  vectorPolar,
]);
const showRuns = board(byId("runs"), [runCurves, runMap]);
const showLearned = board(byId("learned"), learned);

const chosen = { channel: null, span: null };
let status;
let held = false;
/** The incident or advisory whose channel the plots have turned to. They do so once for each. */
let followed;

function spanName(seconds) {
  if (seconds > 86400) return `${seconds / 86400} days`;
  return seconds < 3600 ? `${seconds / 60} min` : `${seconds / 3600} h`;
}

function hold(on) {
  byId("hold").setAttribute("aria-pressed", (held = on));
}

const refresh = repeat(async () => {
  if (!status || held || document.hidden || document.body.classList.contains("offline")) return;
  const { channel, span } = chosen;
  const [now, past] = await Promise.allSettled([
    get("plots", { channel }),
    get("history", { span }),
  ]);
  fill(byId("trends-trouble"), past.reason && `Not up to date: ${past.reason.message}.`);
  document.body.classList.toggle("stale", !now.value);
  if (!now.value || held) return;
  const data = {
    machine: status.machine,
    alarms: status.alarms,
    expectedRms: status.indicators?.[channel]?.rms?.expected,
    until: clock(1000 * now.value.time),
    ...now.value,
  };
  fill(byId("indicators"), indicatorTable(status.machine, status.indicators?.[channel]));
  byId("runs").hidden = !runCurves.applies(data);
  for (const show of [showNow, showRuns, showLearned]) show(data);
  if (!past.value) return;
  const range = [Math.min(past.value.history.t[0] ?? -span, -SHORTEST_AXIS), 0];
  showTrends({ ...data, ...past.value, range, span });
});

function offer(id, label, key, options, first) {
  if (!options.some(([value]) => value === chosen[key])) chosen[key] = first;
  const choose = (value) => {
    chosen[key] = value;
    hold(false);
    refresh();
  };
  byId(id).replaceChildren(tabs(label, options, chosen[key], choose));
}

function showChannel(name) {
  const { channels } = status.machine;
  if (channels.includes(name)) chosen.channel = name;
  const options = channels.map((each) => [each, each]);
  offer("channels", "Channel", "channel", options, channels.at(-1));
}

/** Takes each new status, which says what there is to choose from. */
export function follow(fresh) {
  const { channels } = fresh.machine;
  const changed = JSON.stringify(channels) !== JSON.stringify(status?.machine.channels);
  status = fresh;
  const change = fresh.incident ?? fresh.advisory;
  const opened = !held && change && change.id !== followed;
  if (opened) followed = change.id;
  if (changed || opened) showChannel(opened && change.channel);
  if (!changed) return;
  offer(
    "spans",
    "Time span",
    "span",
    fresh.spans.map((seconds) => [seconds, spanName(seconds)]),
    fresh.spans[0],
  );
  refresh();
}

byId("hold").onclick = () => hold(!held);
