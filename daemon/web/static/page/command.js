// The dialog that acknowledges, shelves and accepts.

import { byId, fill } from "../dom.js";
import { capital } from "../words.js";
import { send } from "./daemon.js";

const dialog = byId("command");
const form = dialog.querySelector("form");

const ACTIONS = {
  Acknowledge: [
    "Says that you have seen it. It goes on standing while its cause lasts.",
    (id) => ({ command: "ack", alarm: id }),
  ],
  Shelve: [
    "Leaves it out of the machine's condition for a time. A shelf on vibration ends early if " +
      "that gets 6 dB worse or crosses an absolute limit.",
    (id) => ({ command: "shelve", alarm: id, seconds: Number(form.seconds.value) }),
  ],
  Unshelve: [
    "It counts towards the machine's condition again.",
    (id) => ({ command: "shelve", alarm: id, seconds: 0 }),
  ],
  Accept: [
    "Says that the machine is well as it runs now, such as at a new load. This running is added " +
      "to the baseline and the incident closes. “shaftwatch accept --undo” takes it back.",
    (id) => ({ command: "accept", incident: id }),
  ],
};

let done;

export const onCommand = (callback) => (done = callback);

/** Each incident or alarm is named in a request of its own, so one that arises meanwhile is not swept up. */
export function askTo(action, machine, ...alarms) {
  const [meaning, request] = ACTIONS[action];
  const [first, second] = alarms;
  fill(byId("command-title"), `${action} ${second ? `all ${alarms.length}` : first.name}`);
  fill(byId("command-meaning"), meaning);
  const risky = action === "Accept" && first.severity === "danger";
  fill(byId("command-warning"), risky && `The machine is in danger. ${first.message}`);
  fill(byId("command-send"), risky ? "Accept all the same" : action);
  byId("command-warning").hidden = !risky;
  fill(byId("command-error"));
  byId("command-length").hidden = action !== "Shelve";
  form.comment.value = "";
  form.onsubmit = async (event) => {
    event.preventDefault();
    const signed = { machine: machine.name, by: form.by.value, comment: form.comment.value };
    const replies = await Promise.allSettled(
      alarms.map(({ id }) => send({ ...request(id), ...signed })),
    );
    const refused = replies.find((reply) => reply.reason);
    done();
    if (refused) return fill(byId("command-error"), `${capital(refused.reason.message)}.`);
    dialog.close();
    byId("alarms-title").focus({ preventScroll: true }); // The button that had the focus is about to go.
  };
  dialog.showModal();
}
