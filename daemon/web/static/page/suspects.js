// Where a suspect's link leads: to the signal that it was named from, never to the present one.

import { byId, fill } from "../dom.js";
import { citedBoard } from "../plots/cited.js";
import { faultName, where } from "../signs.js";
import { capital, clock } from "../words.js";
import { showCapture } from "./capture.js";
import { get } from "./daemon.js";

const SAME_ORDER = 0.02;
const GONE = "The signal that this suspect was named from is no longer held";

const show = citedBoard(byId("cited-plot"));

let status;

function open(suspect, cited, message) {
  fill(byId("cited-title"), `${faultName(suspect)}${where(suspect)}?`);
  fill(byId("cited-message"), message);
  byId("cited-plot").hidden = !cited;
  byId("cited").showModal();
  if (cited) show(cited, status.machine, cited.time && clock(1000 * cited.time));
}

/**
 * The captures to try: the latest that shows the suspect by itself. Some faults show only beside a
 * baseline, so then come those with a steady speed that were saved for a new suspect, or the first.
 */
function candidates(captures, { plot, order }) {
  const alike = (other) => other.plot === plot && Math.abs(other.order / order - 1) < SAME_ORDER;
  const tried = (some, suits) => some.map(({ file, time }) => ({ capture: file, since: time, suits }));
  const latest = [...captures].reverse();
  const named = latest.filter(({ reason }) => reason === "suspect");
  return [
    ...tried(latest, ({ suspects }) => suspects.some(alike)),
    ...tried([...named, ...captures], ({ speed_rpm }) => speed_rpm),
  ];
}

/** The daemon holds that signal until it restarts. After that, captures stand in. */
async function follow(suspect, incident) {
  const of = incident ? "incident" : "baseline";
  const cited = !incident?.until && (await get("cited", { of, fault: suspect.fault }).catch((e) => e));
  if (cited instanceof Error) return open(suspect, null, `${capital(cited.message)}.`);
  if (cited) return open(cited.suspect, cited, cited.suspect.evidence);
  const [first, ...others] = candidates(incident?.captures ?? [], suspect);
  if (!first) return open(suspect, null, `${GONE}, and no waveform was saved.`);
  const message = `${GONE}, so this is a waveform that was saved during the incident.`;
  showCapture({ ...first, name: incident.id, message }, status.machine, suspect, others);
}

export const followSuspects = (fresh) => (status = fresh);

// The card of an incident that has closed puts that incident on the event.
document.addEventListener("evidence", ({ detail, target, closed }) =>
  follow(detail, closed ?? (target.closest("#incident") && status.incident)),
);
