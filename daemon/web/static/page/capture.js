// The dialog with the waveform that was saved around an event of an incident, or a fault.

import { byId, fill, tabs } from "../dom.js";
import { capturePanels } from "../plots/capture.js";
import { board } from "../plots/panel.js";
import { capital, clock, instant } from "../words.js";
import { get, repeat } from "./daemon.js";

/** A fresh capture is still being written, so it is asked for again, at most this often. */
const TRIES = 60;

const dialog = byId("capture");
const show = board(byId("capture-plots"), capturePanels);

let opened;
/** The stretch that the waveform is zoomed to: its `query`, and once they have come its `samples`. */
let zoomed = {};

const pathOf = (alarm) => `captures/${encodeURIComponent(alarm.capture)}`;

function stretch([from, to]) {
  const query = { channel: opened.channel, from, to };
  if (JSON.stringify(query) !== JSON.stringify(zoomed.query)) {
    zoomed = { query };
    loadStretch();
  }
  return zoomed.samples;
}

const loadStretch = repeat(async () => {
  const asked = zoomed;
  if (!dialog.open || !asked.query || asked.samples) return;
  asked.samples = await get(`${pathOf(opened.alarm)}/samples`, asked.query).catch(() => null);
  if (asked === zoomed && asked.samples) draw();
});

function draw() {
  const { alarm, machine, capture, channel } = opened;
  const after = Math.abs(capture.end) < 0.05 ? "" : `${instant(capture.end)} after `;
  show({
    ...capture,
    machine: { ...machine, in_g: capture.in_g },
    healthyName: "Before",
    until: `${after}the trigger at ${clock(alarm.since)}`,
    channel: capture.channels.find(({ name }) => name === channel),
    span: alarm.capture,
    stretch,
  });
}

function present(capture) {
  const { alarm } = opened;
  const names = capture.channels.map(({ name }) => name);
  const choose = (name) => {
    opened.channel = name;
    draw();
  };
  [opened.capture, zoomed] = [capture, {}];
  opened.channel = [opened.channel, alarm.channel, names.at(-1)].find((x) => names.includes(x));
  fill(byId("capture-message"), alarm.message);
  const options = names.map((name) => [name, name]);
  byId("capture-channels").replaceChildren(tabs("Channel", options, opened.channel, choose));
  byId("capture-plots").hidden = byId("download").hidden = false;
  draw();
  if (opened.suspect) show.reveal(opened.suspect);
}

function citing(suspect) {
  if (!suspect?.band) return {};
  const { channel, order, band } = suspect;
  return { channel, order, low: band[0], high: band[1] };
}

const load = repeat(async () => {
  const asked = opened;
  if (!dialog.open || asked.tries-- <= 0) return;
  const { alarm, machine, suspect, others } = asked;
  const capture = await get(`${pathOf(alarm)}/plots`, citing(suspect)).catch((error) => error);
  if (asked !== opened || !dialog.open) return;
  const [next, ...rest] = others;
  const failed = capture instanceof Error;
  if (next && (failed || !alarm.suits(capture)))
    return showCapture({ ...alarm, ...next }, machine, suspect, rest);
  if (failed) return fill(byId("capture-message"), `${capital(capture.message)}.`);
  if (capture.complete || alarm.whole) asked.tries = 0;
  if (capture.seconds !== asked.capture?.seconds) present(capture);
});

/**
 * With a `suspect`, it opens on the spectrum which that cites. If this capture is gone or
 * `alarm.suits` refuses it, the `others` are tried in turn.
 */
export function showCapture(alarm, machine, suspect, others = []) {
  opened = { alarm, machine, suspect, others, channel: suspect?.channel, tries: TRIES };
  zoomed = {};
  show.forget();
  fill(byId("capture-title"), `${capital(alarm.name)} at ${clock(alarm.since)}`);
  fill(byId("capture-message"), "Loading…");
  fill(byId("capture-channels"));
  byId("download").href = `page/${pathOf(alarm)}`;
  byId("capture-plots").hidden = byId("download").hidden = true;
  dialog.showModal();
  load();
}
