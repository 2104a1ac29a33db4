// The report on an evaluation.

import { element, facts, table, tabs } from "../dom.js";
import { QUIET, axis, line, points } from "../plots/chart.js";
import { board } from "../plots/panel.js";
import { verdict } from "../signs.js";
import { count, duration, figure, instant } from "../words.js";
import { whatWasLearned } from "./channels.js";
import { add, data, section } from "./frame.js";
import { outcomes } from "./outcomes.js";

const { overall, changes, recordings, baseline_views: views } = data;
const scored = Object.entries({ overall, ...data.detectors });
const share = (value) => value?.toFixed(3) ?? "–";
const delay = (figures) => (figures.delay ? instant(figures.delay.median) : "–");

function conclusion({ faults, caught, false_alarms, healthy_seconds, faulty_seconds }) {
  if (!(healthy_seconds || faulty_seconds || caught || false_alarms)) {
    return verdict("unknown", "Nothing was judged", "The notes on each recording say why.");
  }
  const found = faults ? `${caught} of ${count(faults, "fault")} caught` : "No fault labelled";
  const wrong = false_alarms ? count(false_alarms, "false alarm") : "no false alarm";
  const bound = `That shows only that false alarms are fewer than about ${Number(((3 * 3600) / healthy_seconds).toPrecision(2))} an hour.`;
  const basis = `${duration(healthy_seconds)} of healthy running were judged. ${healthy_seconds && !false_alarms ? bound : ""}`;
  const unjudged = recordings.filter(
    ({ time }) => !time.healthy.judged && !time.faulty.judged,
  ).length;
  const left =
    unjudged &&
    `In ${count(unjudged, "recording")} no second was judged; see its notes below.`;
  return verdict(
    caught < faults || false_alarms ? "warning" : "ok",
    `${found}, ${wrong}`,
    basis,
    left,
  );
}

const curve = ([name, { roc, auc, sensitivity, specificity }]) => ({
  title: `${name}: AUC ${share(auc)}`,
  size: "third",
  plot() {
    const hover = {
      customdata: roc.margin,
      hovertemplate: "%{y:.3f} at %{x:.3f}, from a margin of %{customdata:.3~g}<extra></extra>",
    };
    const traces = [
      line("Chance", [0, 1], [0, 1], "learned", { dash: "dot", width: 1 }, QUIET),
      line("ROC", roc.false_positive_rate, roc.true_positive_rate, "signal", { width: 2 }, hover),
      points("At the threshold", [1 - specificity], [sensitivity], "limit", "diamond"),
    ];
    const range = [-0.04, 1.04];
    const layout = {
      xaxis: axis("False positive rate", { range }),
      yaxis: axis("True positive rate", { range }),
    };
    return { traces, layout: { ...layout, showlegend: false } };
  },
});

function recordingCard({ name, time, false_alarms, notes }) {
  const uses = (label) =>
    Object.entries(time[label])
      .map(([use, seconds]) => `${duration(seconds)} ${use}`)
      .join(", ");
  return element(
    "div.card.recording",
    element("h3", name),
    ["healthy", "faulty"].map(
      (label) => uses(label) && element("p.note", `Labelled ${label}: ${uses(label)}.`),
    ),
    false_alarms.map(({ t, detector, message }) =>
      element("p", `False alarm at ${instant(t)} from ${detector}: ${message}`),
    ),
    notes.map((note) => element("p", note)),
  );
}

function showBaselines() {
  const options = views.map((view) => [view, view.name]);
  const some = `Shown for ${views.length} of the ${recordings.length} recordings.`;
  const show = whatWasLearned(
    recordings.length > 1 && tabs("Recording", options, views[0], (view) => show(view)),
    views.length < recordings.length && element("p.note", some),
  );
  show(views[0]);
}

const headline = facts([
  ["Recordings", String(recordings.length)],
  ["AUC", share(overall.auc)],
  ["Median delay", delay(overall)],
  ["False alarms per hour", figure(overall.false_alarms_per_hour)],
  data.k_estimate && ["Estimated K", figure(data.k_estimate.k)],
]);
add(element("section.card.summary", conclusion(overall), element("dl.facts", headline)));

board(section("Timeline"), [outcomes])(data);

section("Detectors").append(
  table(
    ["", "AUC", "Sensitivity", "Specificity", "Caught", "Median delay", "False alarms", "Per hour"],
    scored.map(([name, each]) => [
      name,
      ...[each.auc, each.sensitivity, each.specificity].map(share),
      `${each.caught} of ${each.faults}`,
      delay(each),
      String(each.false_alarms),
      figure(each.false_alarms_per_hour),
    ]),
  ),
);

const curves = scored.filter(([, { roc }]) => roc).map(curve);
const meaning = curves.length
  ? "Over judged seconds. The diamond is the alarm threshold."
  : "They need judged seconds of both labels.";
board(section("ROC curves", element("p.note", meaning)), curves)(data);

if (changes) {
  const { precision, recall, f1, found, missed, not_judged } = changes;
  section("Changes").append(
    table(
      ["", "Precision", "Recall", "F1", "Median delay", "Found", "Missed", "False", "Not judged"],
      [
        [
          "martingale",
          ...[precision, recall, f1].map(share),
          delay(changes),
          ...[found, missed, changes.false, not_judged].map(String),
        ],
      ],
    ),
  );
}
section("Recordings").append(element("div.stack", recordings.map(recordingCard)));
if (views.length) showBaselines();
