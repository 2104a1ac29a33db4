// The side of the page: what stands, and the record of what has ended.

import { byId, fill } from "../dom.js";
import { source } from "../signs.js";
import { capital, count } from "../words.js";
import { cardMaker } from "./cards.js";
import { askTo } from "./command.js";
import { get, repeat } from "./daemon.js";

const PAGE = 20;

let status;
let record = { seq: -1, open: {}, ended: [], total: 0 };
let wanted = PAGE;
let outdated = false;

const cards = cardMaker(
  () => status,
  (id) => record.open[id],
  draw,
);

/** Replaces only the parts that changed, so that new figures take no button from under a hand. */
function arrange(list, fresh) {
  const old = new Map([...list.children].map((node) => [node.dataset.key, node]));
  const nodes = fresh.map((card) => {
    const node = old.get(card.dataset.key);
    if (!node) return card;
    node.className = card.className;
    [...card.children].forEach((part, index) => {
      if (part.outerHTML !== node.children[index].outerHTML) node.children[index].replaceWith(part);
    });
    return node;
  });
  for (const node of [...list.children]) if (!nodes.includes(node)) node.remove();
  nodes.forEach(
    (node, index) => list.children[index] !== node && list.insertBefore(node, list.children[index]),
  );
}

/** One for each fault of the monitor, and one for all that an incident has left. */
function leftovers({ shelves, alarms, incident }) {
  const idle = shelves.filter(({ id }) => !alarms.some((alarm) => alarm.id === id));
  const faults = idle.filter(({ id }) => id.endsWith("/fault"));
  const earlier = (shelf) => !faults.includes(shelf) && shelf.incident !== incident?.id;
  const vibration = incident?.shelved_until ? [] : idle.filter(earlier);
  return [...new Map(vibration.map((shelf) => [shelf.incident, shelf])).values(), ...faults];
}

function drawStanding() {
  const { incident, advisory, alarms, shelves, machine } = status;
  const shelfOf = (id) => shelves.find((shelf) => shelf.id === id);
  const folded = alarms.filter(({ id }) => incident?.alarms.includes(id));
  const others = alarms.filter((alarm) => !folded.includes(alarm));

  arrange(byId("incident"), incident ? [cards.incident(incident, shelfOf(incident.alarms[0]))] : []);
  arrange(
    byId("folded"),
    folded.map((alarm) => cards.alarm(alarm, shelfOf(alarm.id), incident)),
  );
  arrange(byId("standing"), [
    ...others.map((alarm) => cards.alarm(alarm, shelfOf(alarm.id))),
    ...(advisory ? [cards.advisory(advisory)] : []),
    ...leftovers(status).map(cards.leftover),
  ]);
  fill(byId("alarms-title"), incident ? "Incident" : "Alarms");
  fill(byId("fold-title"), `${count(folded.length, "alarm")} from the detectors, worst first`);
  byId("fold").hidden = !incident;
  byId("none").hidden = Boolean(incident || others.length);

  const waiting = [
    ...(incident ? [{ ...incident, name: incident.id }] : []),
    ...others.map((alarm) => ({ ...alarm, name: source(alarm) })),
  ].filter((item) => !item.acknowledged);
  byId("acknowledge-all").hidden = waiting.length < 2;
  byId("acknowledge-all").onclick = () => askTo("Acknowledge", machine, ...waiting);
}

function draw() {
  drawStanding();
  arrange(
    byId("cleared"),
    record.ended.map((item) => cards[item.kind](item)),
  );
  byId("earlier").hidden = !record.ended.length;
  byId("older").hidden = record.total <= record.ended.length;
}

const load = repeat(async () => {
  if (!status || !(outdated || status.last_seq > record.seq)) return;
  outdated = false;
  const fresh = await get("record", { count: wanted }).catch((error) => error);
  const failed = fresh instanceof Error;
  fill(byId("record-trouble"), failed && `The record is not up to date. ${capital(fresh.message)}.`);
  if (failed) return (outdated = true);
  record = fresh;
  draw();
});

export function reloadRecord() {
  outdated = true;
  load();
}

export function showAlarms(fresh) {
  status = fresh;
  drawStanding();
  if (status.last_seq > record.seq) load();
}

byId("older").onclick = () => {
  wanted *= 2;
  reloadRecord();
};
