// What an incident did, and what people did about it, oldest first.

import { element } from "../dom.js";
import { REASONS, capital, clock, count } from "../words.js";

const SHOWN = 8;

/** The keys of the timelines that the reader has unfolded. */
const unfolded = new Set();

const DEEDS = {
  acknowledged: "Acknowledged",
  shelved: "Shelved",
  unshelved: "Unshelved",
  accepted: "Accepted as healthy",
  undone: "Accept undone",
  relearned: "Relearned",
  restored: "Earlier baseline restored",
  note: "Note",
};

const NEWS = { opened: "Opened", returned: "Back, under its shelf", closed: "Closed" };

export const who = ({ by, comment }) => `${by ? ` by ${by}` : ""}${comment ? `: ${comment}` : "."}`;

function wording(entry) {
  const { what, reason, message, alarms, until } = entry;
  if (!(what in DEEDS)) {
    const title = NEWS[what] ?? capital(REASONS[reason] ?? "updated");
    return [element("strong", `${title}. `), element("span.news", message)];
  }
  if (what === "unshelved" && !entry.by) return [element("strong", "Shelf ended"), who(entry)];
  const one = alarms?.length === 1 && !alarms[0].endsWith("/fault") ? " one alarm" : "";
  const end = until ? ` until ${clock(until)}` : "";
  return [element("strong", DEEDS[what]), one, end, who(entry)];
}

/** `waveform(entry)` makes the button for an entry's capture. `redraw` follows an unfolding. */
export function timeline(key, entries, waveform, redraw) {
  const hidden = unfolded.has(key) ? 0 : Math.max(entries.length - SHOWN, 0);
  const unfold = () => {
    unfolded.add(key);
    redraw();
  };
  const rows = entries.slice(hidden).map((entry) =>
    element(
      "li",
      element("time", clock(entry.time)),
      element("p", wording(entry), entry.capture && [" ", waveform(entry)]),
    ),
  );
  const more = element("button", { onclick: unfold }, `Show ${count(hidden, "earlier step")}`);
  return element("ol.timeline", { "aria-label": "Timeline" }, hidden && element("li", more), rows);
}
