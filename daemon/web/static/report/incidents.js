// The incidents of a replay: what each came to, what it told when, and its alarms beneath it.

import { element } from "../dom.js";
import { incidentFacts, incidentTitle, suspects } from "../signs.js";
import { REASONS, count, instant } from "../words.js";
import { alarmCard } from "./alarms.js";

const danger = (alarm) => alarm.severity === "danger";

/** An incident's figures at the end of the recording or, if it closed before, at its worst. */
export const figuresOf = ({ worst, closed }, end) =>
  closed == null && end.incident?.id === worst.id ? end.incident : worst;

export function incidentCard(incident, { alarms, machine, end: status }) {
  const { story, closed } = incident;
  const last = figuresOf(incident, status);
  const own = alarms.filter((alarm) => alarm.incident === last.id);
  own.sort((a, b) => danger(b) - danger(a));
  const end = closed == null ? "to the end" : `to ${instant(closed)}`;
  const told = story.map(({ t, reason, message }) =>
    element("li", element("strong", `${instant(t)}, ${REASONS[reason]}. `), message),
  );
  return element(
    `article.card.incident.${last.severity}`,
    element("div.title", incidentTitle(last), element("span.when", `${instant(story[0].t)} ${end}`)),
    incidentFacts(last),
    suspects(last),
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
}
