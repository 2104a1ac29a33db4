// The dialog with the waveform that was saved around an alarm.

import { byId, fill, tabs } from "../dom.js";
import { capturePanels } from "../plots/capture.js";
import { board } from "../plots/panel.js";
import { source } from "../signs.js";
import { WORDS, capital, clock } from "../words.js";
import { get } from "./daemon.js";

const plots = byId("capture-plots");
const show = board(plots, capturePanels);

export async function showCapture(alarm, machine) {
  const path = `captures/${encodeURIComponent(alarm.capture)}`;
  fill(byId("capture-title"), `${WORDS[alarm.severity]} of ${source(alarm)} at ${clock(alarm.since)}`);
  fill(byId("capture-message"), "Loading…");
  fill(byId("capture-channels"));
  byId("download").href = `page/${path}`;
  plots.hidden = byId("download").hidden = true;
  byId("capture").showModal();

  const capture = await get(`${path}/plots`).catch((error) => fill(byId("capture-message"), `${capital(error.message)}.`));
  if (!capture) return;
  const choose = (channel) => show({ ...capture, machine, channel, span: alarm.capture });
  const start = capture.channels.find(({ name }) => name === alarm.channel) ?? capture.channels.at(-1);
  fill(byId("capture-message"), alarm.message);
  if (capture.channels.length > 1) {
    fill(byId("capture-channels"), tabs("Channel", capture.channels.map((each) => [each, each.name]), start, choose));
  }
  plots.hidden = byId("download").hidden = false;
  choose(start);
}
