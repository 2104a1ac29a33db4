// The report on a period: for each machine its time running, its incidents and its trends.

import { element, facts, table } from "../dom.js";
import { indicatorPlot, meaning, running, seriesTitle, speed } from "../months/trends.js";
import { hours, judged, moment, remarks, timeFacts, unix } from "../months/words.js";
import { who } from "../page/timeline.js";
import { board } from "../plots/panel.js";
import { onPrinting } from "../plots/paper.js";
import { badge, faultName, incidentTitle } from "../signs.js";
import { REASONS, capital } from "../words.js";
import { add, data, section } from "./frame.js";

const NEWS = ["opened", "updated", "closed", "returned"];
const DEEDS = { undone: "Accept undone", restored: "Earlier baseline restored" };

const when = (timestamp) => moment(unix(timestamp));
const note = (text) => element("p.note", text);
const lead = (time, text) => element("strong", `${when(time)}. ${text}`);

function entry({ what, time, reason, message, incident, ...signed }) {
  if (NEWS.includes(what)) {
    const title = (what === "updated" && REASONS[reason]) || what;
    return element("li", lead(time, `${capital(title)}. `), message);
  }
  const about = incident ? ` (${incident})` : "";
  return element("li", lead(time, DEEDS[what] ?? capital(what)), about, who(signed));
}

const suspectsOf = ({ suspects = [] }) => suspects.map((one) => `${faultName(one)}?`).join(" ");

function incidentCard(incident) {
  const { severity, since, until, suspects = [], timeline } = incident;
  const span = until ? `${when(since)} to ${when(until)}` : `Open since ${when(since)}`;
  const hints = suspects.map((one) =>
    element("li", element("strong", `${faultName(one)}? `), one.evidence),
  );
  return element(
    `article.card.incident.${severity}`,
    element("div.title", incidentTitle(incident), element("span.when", span)),
    hints.length > 0 && element("ul.suspects", hints),
    element("ol.story", timeline.map(entry)),
  );
}

function listCard(title, items) {
  const heading = element("div.title", element("span.source", title));
  return (
    items.length > 0 &&
    element("article.card.incident.unknown", heading, element("ol.story", items))
  );
}

function recordOf({ incidents, entries, alarms, begins }) {
  const alarm = ({ time, severity, message }) =>
    element("li", lead(time, ""), badge(severity), " ", message);
  return element(
    "div.stack",
    begins && note(`The journal begins on ${when(begins)}. What came before is no longer kept.`),
    incidents.map(incidentCard),
    listCard("Alarms of an earlier release, which had no incidents", alarms.map(alarm)),
    !(incidents.length || alarms.length) && element("p", "No incident was open in this period."),
    listCard("Other notes and changes of the baseline", entries.map(entry)),
  );
}

/** The legend is given once, in words. The title names the channel, as it may head a new sheet. */
const smallPanel = (series) => ({
  title: `${seriesTitle(series)}, ${series.channel}`,
  plot(machine, _, width) {
    const plot = indicatorPlot(machine, series, width);
    const { layout } = plot;
    Object.assign(layout, { showlegend: false, margin: { l: 50, r: 24, t: 4, b: 20 } });
    Object.assign(layout.xaxis, { automargin: false });
    Object.assign(layout.yaxis, { automargin: false, title: {}, exponentformat: "none" });
    return { ...plot, height: Math.round(width / 2.7) };
  },
});

/** A folder has hundreds of plots. They are drawn in turn while it is read, or all for printing. */
const undrawn = [];
onPrinting(() => undrawn.splice(0).forEach((draw) => draw()));

function drawNext() {
  undrawn.shift()?.();
  if (undrawn.length) setTimeout(drawNext);
}

function plots(parent, panels, machine) {
  const show = board(parent, panels);
  undrawn.push(() => show(machine));
}

const KEY = "Blue is the mean, purple the highest value, and dashed grey the expected one.";

function showMachine({ name, trends, record }, several) {
  const own = (title) => (several ? `${name}: ${title.toLowerCase()}` : title);
  const machine = { machine: { name }, trends, record };
  const top = section(several ? name : "Running");
  if (several && trends?.span) top.style.breakBefore = "page";
  if (trends) {
    const counted = trends.span && ["Trends from", trends.span.map(moment).join(" to ")];
    if (counted)
      top.append(
        element("div.card.summary", element("dl.facts", facts([...timeFacts(trends), counted]))),
      );
    top.append(...remarks(trends).map((text) => element("p.note.remark", text)));
    if (trends.span) plots(section(own("Speed and time")), [speed, running], machine);
  } else top.append(element("p", "Its trends could not be read."));
  section(own("Incidents")).append(
    record ? recordOf(record) : element("p", "Its journal could not be read."),
  );
  for (const channel of new Set(trends?.series.map((series) => series.channel))) {
    const all = trends.series.filter((series) => series.channel === channel);
    const part = section(`${own("Trends of")} ${channel}`, note(`${KEY} ${meaning(trends)}`));
    plots(part, all.map(smallPanel), machine);
  }
}

function overviewRow({ name, trends, record }) {
  const seconds = trends?.seconds.watched ? trends.seconds : null;
  const incidents = record?.incidents ?? [];
  const all = [...incidents, ...(record?.alarms ?? [])];
  const worst = all.find(({ severity }) => severity === "danger") ?? all[0];
  const open = incidents.find(({ until }) => !until);
  return [
    name,
    ...(seconds
      ? [hours(seconds.watched), hours(seconds.running), judged(seconds)]
      : ["–", "–", "–"]),
    record ? `${incidents.length}` : "–",
    worst ? badge(worst.severity) : "–",
    open ? `${open.id} ${suspectsOf(open)}` : "–",
  ];
}

const { machines, period, made, troubles } = data;
const from = period[0] ? moment(period[0]) : "the oldest record";
const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
add(
  element("p", `From ${from} to ${moment(period[1])}.`),
  note(`Made on ${moment(made)}. Times are in ${zone}.`),
);
if (troubles.length) {
  const items = troubles.map((text) => element("li", text));
  section("Missing from this report").append(element("ul", items));
}
if (machines.length > 1) {
  const heads = [
    "Machine",
    "Watched",
    "Running",
    "Judged, of that",
    "Incidents",
    "Worst",
    "Still open",
  ];
  section("All machines").append(table(heads, machines.map(overviewRow)));
}
for (const machine of machines) showMachine(machine, machines.length > 1);
drawNext();
