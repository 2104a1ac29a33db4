// The incidents of a replay: what each came to, what it told when, and its alarms beneath it.

import { element } from "../dom.js";
import { citedBoard } from "../plots/cited.js";
import { envelope, velocity } from "../plots/fine.js";
import { spectrum } from "../plots/spectrum.js";
import { faultName, incidentFacts, incidentTitle, suspects, where } from "../signs.js";
import { REASONS, count, instant } from "../words.js";
import { alarmCard } from "./alarms.js";
import { channelBoard } from "./channels.js";

const danger = (alarm) => alarm.severity === "danger";

/** An incident's figures at the end of the recording or, if it closed before, at its worst. */
export const figuresOf = ({ worst, closed }, end) =>
  closed == null && end.incident?.id === worst.id ? end.incident : worst;

/** The spectrum that a suspect cites, folded away until its link in `card` is followed. */
function addCited(card, cited, machine) {
  const { suspect, t } = cited;
  const title = `${faultName(suspect)}${where(suspect)}: the evidence at ${instant(t)}`;
  const fold = element("details.spectra", element("summary", title));
  card.querySelector(".story").before(fold);
  citedBoard(fold)(cited, machine, instant(t));
  card.addEventListener("evidence", ({ detail }) => {
    if (detail.fault !== suspect.fault) return;
    fold.open = true;
    fold.querySelector("summary").focus();
    fold.scrollIntoView({ block: "center" });
  });
}

function addSpectra(card, look, machine, channel) {
  const chooser = element("div.heading");
  const fold = element("details.spectra", element("summary", `The spectra at ${instant(look.t)}`), chooser);
  card.querySelector(".story").after(fold);
  channelBoard(fold, chooser, [velocity, envelope, spectrum])({ machine, look }, channel);
}

export function incidentCard(incident, { alarms, machine, end: status }) {
  const { story, closed, cited } = incident;
  const last = figuresOf(incident, status);
  const own = alarms.filter((alarm) => alarm.incident === last.id);
  own.sort((a, b) => danger(b) - danger(a));
  const end = closed == null ? "to the end" : `to ${instant(closed)}`;
  const told = story.map(({ t, reason, message }) =>
    element("li", element("strong", `${instant(t)}, ${REASONS[reason]}. `), message),
  );
  const card = element(
    `article.card.incident.${last.severity}`,
    element("div.title", incidentTitle(last), element("span.when", `${instant(story[0].t)} ${end}`)),
    incidentFacts(last),
    suspects(last, ({ fault }) => cited.some(({ suspect }) => suspect.fault === fault)),
    element("ol.story", told),
    own.length > 0 &&
      element(
        "details.fold",
        element("summary", `${count(own.length, "alarm")} from the detectors, worst first`),
        element(
          "div.stack",
          own.map((alarm) => alarmCard(alarm, machine)),
        ),
      ),
  );
  for (const each of cited) addCited(card, each, machine);
  addSpectra(card, incident.look, machine, last.suspects[0]?.channel ?? last.channel);
  return card;
}
