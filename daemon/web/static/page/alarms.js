// The alarms that stand, are shelved or have lately cleared, with what can be done about each.

import { byId, element, fill } from "../dom.js";
import { alarmTitle, source, suspects } from "../signs.js";
import { clock } from "../words.js";
import { showCapture } from "./capture.js";
import { askTo } from "./command.js";

const SEVERITIES = ["danger", "fault", "warning"];
/** One failure raises a dozen alarms, which on a phone would push the plots out of reach. */
const SHOWN_AT_FIRST = 4;

let showAll = false;

const who = ({ by, comment }) => `${by ? ` by ${by}` : ""}${comment ? `: ${comment}` : "."}`;

function card(alarm, machine, shelf) {
  const button = (text, onclick) =>
    element(
      "button",
      { onclick, "aria-label": `${text}, ${alarm.severity} from ${source(alarm)}` },
      text,
    );
  const command = (text) => button(text, () => askTo(text, machine, alarm));
  const notes = [
    alarm.until && `Cleared at ${clock(alarm.until)}.`,
    alarm.latched && !alarm.acknowledged && "It is over, and stands until it is acknowledged.",
    alarm.acknowledged && `Acknowledged${who(alarm.acknowledged)}`,
    shelf && `Shelved until ${clock(shelf.until)}${who(shelf)}`,
  ];
  const stands = alarm.since && !alarm.until;
  const actions = [
    stands && !alarm.acknowledged && command("Acknowledge"),
    shelf ? command("Unshelve") : stands && command("Shelve"),
    alarm.capture && button("Waveform", () => showCapture(alarm, machine)),
  ];
  return element(
    `article.card.alarm.${alarm.severity}${settled(alarm) || !stands ? ".settled" : ""}`,
    element(
      "div.title",
      alarmTitle(alarm),
      alarm.since && element("span.when", clock(alarm.since)),
    ),
    element("p", alarm.message),
    suspects(alarm),
    notes.filter(Boolean).map((note) => element("p.note", note)),
    element("div.actions", actions),
  );
}

const settled = (alarm) => Boolean(alarm.acknowledged || alarm.shelved_until);

/** A shelf can outlast its alarm. The channel's name may itself hold a slash. */
function idle({ id }) {
  const [, detector, channel, severity] = id.match(/^([^/]*)\/(.*)\/([^/]*)$/s);
  return {
    id,
    detector,
    channel,
    severity,
    message: "It does not stand now, and will not be raised while shelved.",
  };
}

/** Replaces only the cards that changed, so that the keyboard's focus survives a new alarm. */
function arrange(list, cards) {
  const old = new Map([...list.children].map((node) => [node.outerHTML, node]));
  const wanted = cards.map((fresh) => old.get(fresh.outerHTML) ?? fresh);
  for (const node of [...list.children]) if (!wanted.includes(node)) node.remove();
  wanted.forEach(
    (node, index) => list.children[index] !== node && list.insertBefore(node, list.children[index]),
  );
}

export function showAlarms(status) {
  const { alarms, shelves, cleared, machine } = status;
  const rank = (alarm) => SEVERITIES.indexOf(alarm.severity) + SEVERITIES.length * settled(alarm);
  const outlasting = shelves.filter(({ id }) => !alarms.some((alarm) => alarm.id === id));
  const listed = [...[...alarms].sort((a, b) => rank(a) - rank(b)), ...outlasting.map(idle)];
  const cards = listed.slice(0, showAll ? Infinity : SHOWN_AT_FIRST).map((alarm) =>
    card(
      alarm,
      machine,
      shelves.find(({ id }) => id === alarm.id),
    ),
  );
  arrange(byId("standing"), cards.length ? cards : [element("p.card.none", "No alarm stands.")]);
  arrange(
    byId("cleared"),
    cleared.map((alarm) => card(alarm, machine)),
  );
  fill(byId("alarms-title"), "Alarms", alarms.length && ` (${alarms.length})`);
  byId("earlier").hidden = !cleared.length;

  const [more, all] = [byId("more"), byId("acknowledge-all")];
  more.hidden = listed.length <= SHOWN_AT_FIRST;
  fill(more, showAll ? "Show fewer" : `Show all ${listed.length}`);
  more.onclick = () => {
    showAll = !showAll;
    showAlarms(status);
  };
  const waiting = alarms.filter((alarm) => !alarm.acknowledged);
  all.hidden = waiting.length < 2;
  all.onclick = () => askTo("Acknowledge", machine, ...waiting);
}
