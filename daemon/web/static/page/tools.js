// What can be done to the machine as a whole, and the list of its saved waveforms.

import { byId, element, fill } from "../dom.js";
import { capital, clock, duration } from "../words.js";
import { showCapture } from "./capture.js";
import { askTo } from "./command.js";
import { get, repeat, send } from "./daemon.js";

const OUTCOME_MS = 20000;

let status;
/** The journal's last `seq` when the list was made, or null if it must be made anew. */
let listedAt = null;

let fading;

/** Shows the daemon's answer to a command, for as long as it is news. */
export function tell(message) {
  fill(byId("outcome"), message);
  clearTimeout(fading);
  fading = setTimeout(() => fill(byId("outcome")), OUTCOME_MS);
}

function row({ file, time, incident, by_hand, seconds }) {
  const why = incident ?? (by_hand ? "saved by hand" : seconds ? "a sensor's fault" : "");
  const saved = { name: incident ?? "waveform", capture: file, since: time, whole: Boolean(seconds) };
  const onclick = () => showCapture(saved, status.machine);
  return element(
    "li",
    element("button.link", { onclick }, `Waveform at ${clock(time)}`),
    element("span.note", [why, seconds && duration(seconds)].filter(Boolean).join(", ")),
  );
}

const list = repeat(async () => {
  if (!status || !byId("waveforms").open || listedAt === status.last_seq) return;
  listedAt = status.last_seq;
  const captures = await get("captures").catch((error) => error);
  if (captures instanceof Error) {
    listedAt = null;
    return fill(byId("capture-list"), element("li", `${capital(captures.message)}.`));
  }
  fill(byId("capture-list"), captures.length ? captures.map(row) : element("li", "None yet."));
});

function listAnew() {
  listedAt = null;
  list();
}

export function showTools(fresh) {
  status = fresh;
  byId("undo").hidden = !status.versions.at(-1)?.before_accept;
}

byId("note").onclick = () => askTo("Add a note", status.machine, { name: "the machine" });

byId("undo").onclick = () => {
  const version = status.versions.at(-1).before_accept;
  askTo("Undo", status.machine, { name: "the last accept", version });
};

byId("take").onclick = async (click) => {
  if (click.detail > 1) return;
  const saved = await send({ command: "capture", machine: status.machine.name }).catch((e) => e);
  if (saved instanceof Error) return tell(`${capital(saved.message)}.`);
  tell(`Saved the last ${duration(saved.seconds)} of the waveform.`);
  byId("waveforms").open = true;
  listAnew();
};

byId("waveforms").ontoggle = listAnew;
