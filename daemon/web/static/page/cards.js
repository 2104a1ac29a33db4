// The cards of incidents, advisories, alarms and shelves, open or ended.
//
// Each has a fixed number of parts, so that a part can be replaced by itself when it changes.

import { element } from "../dom.js";
import { alarmTitle, badge, incidentFacts, incidentTitle, source, suspects } from "../signs.js";
import { clock } from "../words.js";
import { showCapture } from "./capture.js";
import { askTo } from "./command.js";
import { timeline, who } from "./timeline.js";

const notes = (...texts) => element("div", texts.filter(Boolean).map((t) => element("p.note", t)));
const title = (parts, time) => element("div.title", parts, time && element("span.when", clock(time)));
const keyOf = (item) => `${item.id} ${item.since}`;

/**
 * `status()` gives the latest status, since a button outlasts the one that it was made with.
 * `entriesOf(id)` gives the timeline of something that is open.
 */
export function cardMaker(status, entriesOf, redraw) {
  const button = (text, name, onclick) =>
    element("button", { onclick, "aria-label": `${text}, ${name}` }, text);

  /** A request about vibration names the revision that the reader has before them. */
  function command(action, item, name) {
    return button(action, name, () => {
      const { incident, machine } = status();
      const shown = item.id === incident?.id ? incident : item;
      const revision = item.severity === "fault" ? null : (incident?.revision ?? 0);
      askTo(action, machine, { ...shown, name, revision });
    });
  }

  function waveform(item, name, capture, since) {
    const open = () => showCapture({ ...item, name, capture, since, message: "" }, status().machine);
    return element("button.link", { onclick: open }, `Waveform at ${clock(since)}`);
  }

  function story(item, name, fallback = []) {
    const entries = item.timeline ?? entriesOf(item.id) ?? fallback;
    const show = ({ capture, time }) => waveform(item, name, capture, time);
    return timeline(keyOf(item), entries, show, redraw);
  }

  /** `within` is the incident that the alarm is folded beneath. */
  function alarm(item, shelf, within) {
    const name = `${item.severity} from ${source(item)}`;
    const stands = item.since && !item.until;
    const unseen = stands && !item.acknowledged && !within?.acknowledged;
    const told = item.timeline ?? entriesOf(item.id);
    return element(
      `article.card.alarm.${item.severity}${!unseen || shelf ? ".settled" : ""}`,
      { "data-key": keyOf(item) },
      title(alarmTitle(item), item.since),
      element("p", item.now?.message ?? item.message),
      notes(
        item.until && `Cleared at ${clock(item.until)}.`,
        item.latched && !within && "It stands until it is acknowledged.",
        item.acknowledged && !within?.acknowledged && !told && `Acknowledged${who(item.acknowledged)}`,
        shelf && !within?.shelved_until && !told && `Shelved until ${clock(shelf.until)}${who(shelf)}`,
        item.capture && !within && waveform(item, name, item.capture, item.since),
      ),
      element(
        "div.actions",
        unseen && command("Acknowledge", item, name),
        stands && command(shelf ? "Unshelve" : "Shelve", item, name),
      ),
      story(item, name),
    );
  }

  function incident(item, shelf) {
    const { id, acknowledged, shelved_until } = item;
    const open = !item.until;
    // While the journal's disk is out, there is only what the incident itself remembers.
    const remembered = item.captures.map(({ file, time, reason }) => ({ time, reason, capture: file }));
    const told = !open || entriesOf(id)?.some(({ what }) => what === "acknowledged");
    const card = element(
      `article.card.incident.${item.severity}${acknowledged || shelved_until || !open ? ".settled" : ""}`,
      { "data-key": keyOf(item) },
      title(incidentTitle(item), item.since),
      open ? incidentFacts(item) : element("div"),
      element("div", suspects(item)),
      notes(
        acknowledged && !told && `Acknowledged${who(acknowledged)}`,
        shelf && shelved_until && `Shelved until ${clock(shelved_until)}, or until it gets worse.`,
      ),
      element(
        "div.actions",
        open && !acknowledged && command("Acknowledge", item, id),
        open && command(shelved_until ? "Unshelve" : "Shelve", item, id),
        open && command("Accept", item, id),
        command("Add a note", item, id),
      ),
      story(item, id, remembered),
    );
    if (!open) card.addEventListener("evidence", (event) => (event.closed = item));
    return card;
  }

  function advisory(item) {
    const open = !item.until;
    // Revision 0 has the request refused if any incident has opened meanwhile.
    const accept = () => askTo("Accept", status().machine, { name: "this running", revision: 0 });
    return element(
      `article.card.alarm.advisory${open ? "" : ".settled"}`,
      { "data-key": keyOf(item) },
      title([badge("advisory"), element("span.source", item.id)], item.since),
      element("p", open && item.message),
      notes(open && "This is no alarm, and nobody is paged. If the machine is well, accept it."),
      element("div.actions", open && !status().incident && button("Accept", item.id, accept)),
      open ? element("div") : story(item, item.id),
    );
  }

  /** A shelf whose alarms no longer stand. It is named by its incident, if it has one. */
  function leftover(shelf) {
    const fault = shelf.id.endsWith("/fault");
    const name = fault ? source(split(shelf.id)) : (shelf.incident ?? "an earlier incident");
    const subject = { id: fault ? shelf.id : (shelf.incident ?? "incident") };
    const meaning = fault
      ? "It does not stand now, and stays quiet if it comes back."
      : "It is over. The same fault stays quiet if it comes back soon; any other is raised.";
    return element(
      "article.card.alarm.leftover.settled",
      { "data-key": `shelf ${subject.id}` },
      title(element("span.source", `Still shelved: ${name}`)),
      element("p", meaning),
      notes(`Shelved until ${clock(shelf.until)}${who(shelf)}`),
      element("div.actions", command("Unshelve", subject, name)),
    );
  }

  /** A note or a change of the baseline that belongs to no incident in the record. */
  const machine = (item) =>
    element(
      "article.card.alarm.machine.settled",
      { "data-key": `machine ${item.seq}` },
      title(element("span.source", item.id ?? "The machine")),
      story(item, "the machine"),
    );

  return { alarm, incident, advisory, leftover, machine };
}

/** The channel's name may itself hold a slash. */
function split(id) {
  const [, detector, channel, severity] = id.match(/^([^/]*)\/(.*)\/([^/]*)$/s);
  return { detector, channel, severity };
}
