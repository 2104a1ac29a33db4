// The incident with its alarms folded beneath it, the faults, and what has lately ended.

import { byId, element, fill } from "../dom.js";
import { alarmTitle, incidentFacts, incidentTitle, source, suspects } from "../signs.js";
import { REASONS, clock, count } from "../words.js";
import { showCapture } from "./capture.js";
import { askTo } from "./command.js";

const who = ({ by, comment }) => `${by ? ` by ${by}` : ""}${comment ? `: ${comment}` : "."}`;
const settled = (item) => Boolean(item.acknowledged || item.shelved_until);
const notes = (...texts) => element("div", texts.filter(Boolean).map((t) => element("p.note", t)));

/** A button outlasts the figures that it was made with, so a command looks the incident up here. */
let present;

/** The buttons for an incident or an alarm, which a reader hears of as `name`. */
function buttons(item, name, machine) {
  const latest = () => (item.id === present?.id ? present : item);
  const button = (text, onclick) =>
    element("button", { onclick, "aria-label": `${text}, ${name}` }, text);
  return {
    command: (text) => button(text, () => askTo(text, machine, { ...latest(), name })),
    waveform: (text, more) => button(text, () => showCapture({ ...item, name, ...more }, machine)),
  };
}

function alarmCard(alarm, machine, shelf, incident) {
  const name = `${alarm.severity} from ${source(alarm)}`;
  const { command, waveform } = buttons(alarm, name, machine);
  const stands = alarm.since && !alarm.until;
  const unseen = stands && !alarm.acknowledged && !incident?.acknowledged;
  return element(
    `article.card.alarm.${alarm.severity}${!unseen || shelf ? ".settled" : ""}`,
    { "data-key": `${alarm.id} ${alarm.since}` },
    element(
      "div.title",
      alarmTitle(alarm),
      alarm.since && element("span.when", clock(alarm.since)),
    ),
    element("p", alarm.now?.message ?? alarm.message),
    notes(
      alarm.until && `Cleared at ${clock(alarm.until)}.`,
      alarm.latched && !incident && "It stands until it is acknowledged.",
      alarm.acknowledged && !incident?.acknowledged && `Acknowledged${who(alarm.acknowledged)}`,
      shelf && !incident?.shelved_until && `Shelved until ${clock(shelf.until)}${who(shelf)}`,
    ),
    element(
      "div.actions",
      unseen && command("Acknowledge"),
      shelf ? command("Unshelve") : stands && command("Shelve"),
      alarm.capture && !incident && waveform("Waveform"),
    ),
  );
}

function incidentCard(incident, machine, shelf) {
  const { command, waveform } = buttons(incident, incident.id, machine);
  const open = !incident.until;
  const captures = incident.captures.map(({ file, time, reason }) =>
    element(
      "li",
      waveform(`Waveform at ${clock(time)}`, { capture: file, since: time, message: "" }),
      element("span.note", REASONS[reason]),
    ),
  );
  const card = element(
    `article.card.incident.${incident.severity}${settled(incident) || !open ? ".settled" : ""}`,
    { "data-key": `${incident.id} ${incident.since}` },
    element("div.title", incidentTitle(incident), element("span.when", clock(incident.since))),
    open ? incidentFacts(incident) : element("p", incident.message),
    element("div", suspects(incident)),
    notes(
      incident.until && `Closed at ${clock(incident.until)}.`,
      incident.acknowledged && `Acknowledged${who(incident.acknowledged)}`,
      incident.shelved_until &&
        `Shelved until ${clock(incident.shelved_until)}${who(shelf)}`,
      incident.shelved_until && "The shelf ends early if the fault gets 6 dB worse.",
    ),
    element(
      "div.actions",
      open && !settled(incident) && command("Acknowledge"),
      open && command(incident.shelved_until ? "Unshelve" : "Shelve"),
      open && command("Accept"),
    ),
    element("ul.captures", captures),
  );
  // The live plots no longer show an incident that has closed, but its last waveform does.
  const last = !open && incident.captures.at(-1);
  if (last)
    card.addEventListener("evidence", (event) => {
      event.stopPropagation();
      const saved = { ...incident, name: incident.id, capture: last.file, since: last.time };
      showCapture(saved, machine, event.detail);
    });
  return card;
}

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

/** Replaces only the parts that changed, so that new figures take no button from under a hand. */
function arrange(list, cards) {
  const old = new Map([...list.children].map((node) => [node.dataset.key, node]));
  const wanted = cards.map((fresh) => {
    const node = old.get(fresh.dataset.key);
    if (!node) return fresh;
    node.className = fresh.className;
    [...fresh.children].forEach((part, index) => {
      if (part.outerHTML !== node.children[index].outerHTML) node.children[index].replaceWith(part);
    });
    return node;
  });
  for (const node of [...list.children]) if (!wanted.includes(node)) node.remove();
  wanted.forEach(
    (node, index) => list.children[index] !== node && list.insertBefore(node, list.children[index]),
  );
}

export function showAlarms({ incident, alarms, shelves, cleared, machine }) {
  present = incident;
  const shelfOf = (id) => shelves.find((shelf) => shelf.id === id);
  const cards = (some, within) => some.map((a) => alarmCard(a, machine, shelfOf(a.id), within));
  const folded = alarms.filter(({ id }) => incident?.alarms.includes(id));
  const outlasting = shelves.filter(({ id }) => !alarms.some((alarm) => alarm.id === id));
  const others = [...alarms.filter((alarm) => !folded.includes(alarm)), ...outlasting.map(idle)];

  arrange(
    byId("incident"),
    incident ? [incidentCard(incident, machine, shelfOf(incident.alarms[0]))] : [],
  );
  arrange(byId("folded"), cards(folded, incident));
  arrange(byId("standing"), cards(others));
  arrange(
    byId("cleared"),
    cleared.map((item) => (item.kind === "incident" ? incidentCard : alarmCard)(item, machine)),
  );
  fill(byId("alarms-title"), incident ? "Incident" : "Alarms");
  fill(byId("fold-title"), `${count(folded.length, "alarm")} from the detectors, worst first`);
  byId("fold").hidden = !incident;
  byId("none").hidden = Boolean(incident || others.length);
  byId("earlier").hidden = !cleared.length;

  const faults = others.filter((alarm) => alarm.since && !alarm.acknowledged);
  const waiting = [...(incident && !settled(incident) ? [incident] : []), ...faults];
  byId("acknowledge-all").hidden = waiting.length < 2;
  byId("acknowledge-all").onclick = () => askTo("Acknowledge", machine, ...waiting);
}
