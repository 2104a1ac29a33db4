// The dialog for all that an operator signs: acknowledging, shelving, accepting and notes.

import { byId, fill } from "../dom.js";
import { capital } from "../words.js";
import { send } from "./daemon.js";

const NAME = "shaftwatch.name";

const dialog = byId("command");
const form = dialog.querySelector("form");

/** What each means, and its request. `revision` is that of the incident when the dialog opened. */
const ACTIONS = {
  Acknowledge: [
    "Says that you have seen it. It goes on standing while its cause lasts.",
    ({ id, revision }) => ({ command: "ack", alarm: id, revision }),
  ],
  Shelve: [
    "Leaves it out of the machine's condition for a time. A shelf on vibration ends early if " +
      "that gets worse, if another fault is suspected, or once the machine runs well again.",
    ({ id, revision }) => ({
      command: "shelve",
      alarm: id,
      revision,
      seconds: Number(form.seconds.value),
    }),
  ],
  Unshelve: [
    "It counts towards the machine's condition again.",
    ({ id }) => ({ command: "shelve", alarm: id, seconds: 0 }),
  ],
  Accept: [
    "Says that the machine is well as it runs now, such as at a new load. This running is added " +
      "to the baseline, and what stands is closed. The button “Undo the last accept” takes it back.",
    ({ id, revision }) => ({ command: "accept", incident: id, revision }),
  ],
  Undo: [
    "The baseline goes back to what it was before that, and the running that was accepted " +
      "counts as a change again. No incident is closed.",
    ({ version }) => ({ command: "accept", undo: true, version }),
  ],
  "Add a note": [
    "What was found, or what was changed. It stays in the journal, and is marked on the trends.",
    ({ id }) => ({ command: "note", incident: id }),
  ],
};

let done;
/** After a refusal, the next dialog begins with the comment that was typed. */
let refused = false;

export const onCommand = (callback) => (done = callback);

/** A browser may forbid storage, and the name then lasts only as long as the page. */
function storage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

/** Each incident or alarm is named in a request of its own, so one that arises meanwhile is not swept up. */
export function askTo(action, machine, ...subjects) {
  const [meaning, request] = ACTIONS[action];
  const [first, second] = subjects;
  const noting = action === "Add a note";
  const name = second ? `all ${subjects.length}` : first.name;
  fill(byId("command-title"), `${action} ${noting ? "on " : ""}${name}`);
  fill(byId("command-meaning"), meaning);
  const risky = action === "Accept" && first.severity === "danger";
  fill(byId("command-warning"), risky && `The machine is in danger. ${first.message}`);
  fill(byId("command-send"), risky ? "Accept all the same" : action);
  fill(byId("command-comment"), noting ? "Note" : "Comment");
  byId("command-warning").hidden = !risky;
  fill(byId("command-error"));
  byId("command-length").hidden = action !== "Shelve";
  form.by.value = storage((kept) => kept.getItem(NAME)) ?? form.by.value;
  form.comment.required = noting;
  if (!refused) form.comment.value = "";
  refused = false;

  // However often this dialog's request is sent, the daemon acts once.
  const unique = crypto.getRandomValues(new Uint32Array(4)).join("-");
  const submit = async (event) => {
    event.preventDefault();
    storage((kept) => kept.setItem(NAME, form.by.value));
    const signed = { machine: machine.name, by: form.by.value, comment: form.comment.value };
    const replies = await Promise.allSettled(
      subjects.map((each, n) => send({ ...request(each), ...signed, request_id: `${unique}-${n}` })),
    );
    const failure = replies.find((reply) => reply.reason)?.reason;
    done(replies[0].value?.message);
    if (form.onsubmit !== submit) return; // Another dialog has been opened meanwhile.
    refused = Boolean(failure);
    if (failure) return fill(byId("command-error"), capital(failure.message).replace(/\.?$/, "."));
    dialog.close();
    byId("alarms-title").focus({ preventScroll: true }); // The button that had the focus is about to go.
  };
  form.onsubmit = submit;
  dialog.showModal();
}
