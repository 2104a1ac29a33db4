// The page of past months: asks for the chosen period, channel and dates, and draws them.

import { byId, element, facts, fill, tabs } from "../dom.js";
import { withNotes } from "../plots/notes.js";
import { board } from "../plots/panel.js";
import { overlay, waterfall } from "./spectra.js";
import { indicatorPlot, meaning, running, seriesName, seriesTitle, speed } from "./trends.js";
import { remarks, timeFacts, unix, waveformName } from "./words.js";

const PERIODS = [
  ["7", "Week"],
  ["31", "Month"],
  ["92", "3 months"],
  ["366", "Year"],
  ["", "All"],
];

const chosen = { days: "366", rpm: "", channel: "" };
const address = (path, query) => `page/months/${path}?${new URLSearchParams(query)}`;

async function get(path, query) {
  const base = location.origin + location.pathname; // Without a password that the address may hold.
  const response = await fetch(new URL(address(path, query), base)).catch(() => {
    throw new Error("the daemon does not answer");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** The first answers are worked out while the chart library loads. */
const libraryLoaded = new Promise((resolve) =>
  window.Plotly ? resolve() : document.addEventListener("DOMContentLoaded", resolve),
);

const ownSeries = ({ trends, channel }) =>
  trends.series.filter((one) => one.channel === channel.name);

const indicator = withNotes({
  title: "Indicators",
  size: "wide",
  choices(data) {
    const all = ownSeries(data);
    const twice = (one) => all.some((other) => other !== one && other.name === one.name);
    return all.map((one) => [
      `${one.name} ${one.unit}`,
      (twice(one) ? seriesTitle : seriesName)(one),
    ]);
  },
  plot(data, choice, width) {
    const series = ownSeries(data).find((one) => `${one.name} ${one.unit}` === choice);
    if (!series)
      return "There is no steady running of this channel in this period and range of speed.";
    return { ...indicatorPlot(data, series, width), note: meaning(data.trends) };
  },
});

const showTrends = board(byId("trends"), [indicator, speed, running]);
const showWaterfall = board(byId("waterfall"), [waterfall]);
const showOverlay = board(byId("compared"), [overlay]);
const selects = [...byId("dates").elements];

function notesOf(record) {
  const entries = record
    ? [...record.entries, ...record.incidents.flatMap((one) => one.timeline)]
    : [];
  const notes = entries.filter(({ what }) => what === "note");
  return notes.map((note) => ({ ...note, t: unix(note.time) }));
}

/** The present channels, and any that the config had earlier. */
function offerChannels({ machine, trends, waveforms }) {
  const past = [
    ...trends.series.map((one) => one.channel),
    ...waveforms.flatMap((one) => Object.keys(one.units)),
  ];
  const names = [...new Set([...machine.channels, ...past, chosen.channel])];
  const options = names.map((name) => [name, name]);
  const chooser = tabs("Channel", options, chosen.channel, (channel) => choose({ channel }));
  if (byId("channels").textContent !== chooser.textContent)
    byId("channels").replaceChildren(chooser);
}

/** Any dates may be chosen. Until one is, they are the waterfall's first and last. */
function offerDates({ waveforms, waterfall }) {
  const ends = [0, -1].map((end) => (waterfall?.columns ?? waveforms).at(end)?.time);
  selects.forEach((select, index) => {
    const kept = waveforms.find(({ file }) => file === select.dataset.chosen);
    const start = kept ?? waveforms.find(({ time }) => time === ends[index]);
    const option = (one) =>
      element("option", { value: one.file, selected: one === start }, waveformName(one));
    select.replaceChildren(...waveforms.map(option));
  });
  byId("dates").hidden = !waveforms.length;
}

let shown;

/** Each step asks the daemon, and gives the function that shows its answer. */
async function period() {
  const answers = await Promise.all([get("trends", chosen), get("waveforms", chosen)]);
  const data = Object.assign({}, ...answers);
  return () => {
    const { machine, trends, record, channel } = data;
    chosen.channel = channel;
    const span = [chosen.days, chosen.rpm];
    shown = {
      ...data,
      channel: { name: channel },
      span,
      origin: 0,
      range: data.period,
      notes: notesOf(record),
    };
    document.title = `${machine.name}, past months · shaftwatch`;
    byId("machine").textContent = machine.name;
    fill(
      byId("facts"),
      facts([...timeFacts(trends), record && ["Incidents", `${record.incidents.length}`]]),
    );
    fill(
      byId("remarks"),
      remarks(trends).map((text) => element("p.note", text)),
    );
    offerChannels(data);
    offerDates(data);
    showTrends(shown);
    showWaterfall(shown);
  };
}

async function dates() {
  const files = [...new Set(selects.map(({ value }) => value).filter(Boolean))];
  const pair = await Promise.all(
    files.map((file) => get("spectra", { file, channel: chosen.channel })),
  );
  return () => {
    for (const select of selects)
      select.nextElementSibling.href = address("download", { file: select.value });
    showOverlay({ ...shown, pair });
  };
}

let latest = 0;
let owed = [];

/** Runs the steps in turn. A later choice takes over those that are not done yet. */
async function refresh(...steps) {
  const turn = ++latest;
  owed = [...new Set([...owed.filter((step) => step === period), ...steps])];
  document.querySelector("main").ariaBusy = true;
  let trouble = "";
  try {
    while (owed.length) {
      const [show] = await Promise.all([owed[0](), libraryLoaded]);
      if (turn !== latest) return;
      show();
      owed.shift();
    }
  } catch (error) {
    trouble = `Cannot show this: ${error.message}.`;
  }
  if (turn !== latest) return;
  byId("trouble").textContent = trouble;
  document.querySelector("main").ariaBusy = false;
}

function choose(changes) {
  Object.assign(chosen, changes);
  refresh(period, dates);
}

byId("periods").append(tabs("Period", PERIODS, chosen.days, (days) => choose({ days })));
const { low, high } = byId("choice").elements;
low.onchange = high.onchange = () =>
  choose({ rpm: low.value || high.value ? `${low.value}-${high.value}` : "" });
for (const select of selects) {
  select.onchange = () => {
    select.dataset.chosen = select.value;
    refresh(dates);
  };
}
low.onchange();
