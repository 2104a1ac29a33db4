// The alarms of a replay, each with what its detector saw as it was raised.

import { element } from "../dom.js";
import { board } from "../plots/panel.js";
import { runCurves, runMap } from "../plots/runups.js";
import { spectrum, waveletBands } from "../plots/spectrum.js";
import { waveform } from "../plots/waveform.js";
import { alarmTitle, suspects } from "../signs.js";
import { figure, instant } from "../words.js";

/** The panels for an alarm's evidence, each opening on the signal that it is about. */
function panels({ detector, channel, direction }) {
  const first = (panel, wanted) => ({
    ...panel,
    choices: (data) => panel.choices(data).sort(([a], [b]) => wanted(b) - wanted(a)),
  });
  if (detector === "signature") {
    return [runCurves, runMap].map((panel) => first(panel, (value) => value.startsWith(direction)));
  }
  const bands = detector === "wavelet" ? waveletBands : spectrum;
  return [bands, { ...first(waveform, (name) => name === channel), size: "wide" }];
}

export function alarmCard(alarm, machine) {
  const end = alarm.cleared == null ? "to the end" : `to ${instant(alarm.cleared)}`;
  const head = [
    element("div.title", alarmTitle(alarm), element("span.when", `${instant(alarm.t)} ${end}`)),
    element("p", alarm.message),
  ];
  const kind = `card.alarm.${alarm.severity}`;
  const named = suspects(alarm, () => false); // Only an incident keeps its suspects' spectra.
  if (!alarm.evidence) return element(`div.${kind}`, head, named);
  const figures = `Evidence ${figure(alarm.value)} against a limit of ${figure(alarm.limit)}. `;
  const moment = element(
    "p.note",
    alarm.severity !== "fault" && figures,
    "The plots show the moment of raising.",
  );
  const card = element(`details.${kind}`, element("summary", head), named, moment);
  board(card, panels(alarm))({ machine, ...alarm.evidence, until: instant(alarm.evidence.t) });
  return card;
}
