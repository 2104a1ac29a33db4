// The dialog with the waveform that was saved around an event of an incident, or a fault.

import { byId, fill, tabs } from "../dom.js";
import { capturePanels } from "../plots/capture.js";
import { board } from "../plots/panel.js";
import { capital, clock } from "../words.js";
import { get, repeat } from "./daemon.js";

/** A fresh capture is still being written, so it is asked for again, at most this often. */
const TRIES = 60;

const dialog = byId("capture");
const show = board(byId("capture-plots"), capturePanels);

let opened;

const pathOf = (alarm) => `captures/${encodeURIComponent(alarm.capture)}`;

function present(capture) {
  const { alarm, machine } = opened;
  const names = capture.channels.map(({ name }) => name);
  const choose = (name) => {
    opened.channel = name;
    show({
      ...capture,
      machine,
      healthyName: "Before",
      channel: capture.channels[names.indexOf(name)],
      span: alarm.capture,
    });
  };
  opened.channel ??= names.includes(alarm.channel) ? alarm.channel : names.at(-1);
  fill(byId("capture-message"), alarm.message);
  byId("capture-channels").replaceChildren(
    tabs(
      "Channel",
      names.map((name) => [name, name]),
      opened.channel,
      choose,
    ),
  );
  byId("capture-plots").hidden = byId("download").hidden = false;
  choose(opened.channel);
  if (opened.suspect) show.reveal(opened.suspect);
  opened.suspect = null;
}

const load = repeat(async () => {
  const asked = opened;
  if (!dialog.open || asked.tries-- <= 0) return;
  const capture = await get(`${pathOf(asked.alarm)}/plots`).catch((error) => error);
  if (asked !== opened) return;
  if (capture instanceof Error)
    return fill(byId("capture-message"), `${capital(capture.message)}.`);
  if (capture.complete || asked.alarm.whole) asked.tries = 0;
  if (capture.seconds !== asked.seconds) present(capture);
  asked.seconds = capture.seconds;
});

/** With a `suspect`, it opens on that one's evidence. */
export function showCapture(alarm, machine, suspect) {
  opened = { alarm, machine, suspect, channel: suspect?.channel, tries: TRIES };
  fill(byId("capture-title"), `${capital(alarm.name)} at ${clock(alarm.since)}`);
  fill(byId("capture-message"), "Loading…");
  fill(byId("capture-channels"));
  byId("download").href = `page/${pathOf(alarm)}`;
  byId("capture-plots").hidden = byId("download").hidden = true;
  dialog.showModal();
  load();
}
