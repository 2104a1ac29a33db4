// The dialog that acknowledges and shelves.

import { byId, fill } from "../dom.js";
import { capital } from "../words.js";
import { send } from "./daemon.js";

const dialog = byId("command");
const form = dialog.querySelector("form");

const ACTIONS = {
  Acknowledge: [
    "Says that you have seen it. It goes on standing while its cause lasts.",
    () => ({ command: "ack" }),
  ],
  Shelve: [
    "Leaves it out of the machine's condition for a time. A shelf on vibration ends early if " +
      "that gets 6 dB worse or crosses an absolute limit.",
    () => ({ command: "shelve", seconds: Number(form.seconds.value) }),
  ],
  Unshelve: [
    "It counts towards the machine's condition again.",
    () => ({ command: "shelve", seconds: 0 }),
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
  fill(byId("command-send"), action);
  fill(byId("command-error"));
  byId("command-length").hidden = action !== "Shelve";
  form.comment.value = "";
  form.onsubmit = async (event) => {
    event.preventDefault();
    const signed = {
      ...request(),
      machine: machine.name,
      by: form.by.value,
      comment: form.comment.value,
    };
    const replies = await Promise.allSettled(
      alarms.map(({ id }) => send({ ...signed, alarm: id })),
    );
    const refused = replies.find((reply) => reply.reason);
    done();
    if (refused) return fill(byId("command-error"), `${capital(refused.reason.message)}.`);
    dialog.close();
    byId("alarms-title").focus({ preventScroll: true }); // The button that had the focus is about to go.
  };
  dialog.showModal();
}
