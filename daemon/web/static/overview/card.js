// One machine in the overview. Each word has a shape as well as a colour.

import { element } from "../dom.js";
import { capital, clock } from "../words.js";
import { sparkline } from "./sparkline.js";

/** Worst first. `tone` is the class that gives the colour and the shape. */
export const LOOKS = {
  danger: { name: "Danger", tone: "danger", mark: "✕" },
  warning: { name: "Warning", tone: "warning", mark: "!" },
  "no answer": { name: "No answer", tone: "silent", mark: "–" },
  fault: { name: "Fault", tone: "fault", mark: "?" },
  shelved: { name: "Shelved", tone: "unknown", mark: "z" },
  advisory: { name: "Advisory", tone: "learning", mark: "i" },
  unknown: { name: "Not judged", tone: "unknown", mark: "…", quiet: true },
  ok: { name: "OK", tone: "ok", mark: "✓", quiet: true },
};
const HEALTHY = "Running like its healthy baseline.";

export function badge(word, text = LOOKS[word].name) {
  const { tone, mark } = LOOKS[word];
  const sign = element(`span.sign.${tone}`, { "aria-hidden": "true" }, mark);
  return element(`span.badge.${tone}`, sign, text);
}

const isLoopback = (host) => /^(localhost|127\.[\d.]+|\[::1\])$/.test(host);

/** A page that listens on loopback is there only for a browser on that computer. */
function link({ url }) {
  if (!/^https?:\/\//.test(url ?? "") || !URL.canParse(url)) return null;
  return isLoopback(new URL(url).hostname) && !isLoopback(location.hostname) ? null : url;
}

function acknowledgement({ incident, acknowledged, shelved_until }) {
  if (acknowledged) {
    const comment = acknowledged.comment ? `: “${acknowledged.comment}”` : "";
    return `Acknowledged by ${acknowledged.by || "an operator"}${comment}`;
  }
  return incident && !shelved_until && element("strong", "Not acknowledged");
}

function remarks(machine) {
  const { since, shelved_until, last, config_error, url, word } = machine;
  return [
    since && `Since ${clock(since)}`,
    acknowledgement(machine),
    shelved_until && `Shelved until ${clock(shelved_until)}`,
    last && `Last heard ${clock(last.time)}, as “${LOOKS[last.word].name}”`,
    config_error && "Its config has a mistake",
    url && !link(machine) && !LOOKS[word].quiet && "Its page is open only on its own computer",
  ].filter(Boolean);
}

export function card(machine) {
  const { tone, quiet } = LOOKS[machine.word];
  const href = link(machine);
  const sentence = quiet ? machine.sentence.replace(/^Not judged: /, "") : machine.sentence;
  const notes = remarks(machine).map((remark) => element("li", remark));
  return element(
    `li.card.machine.${tone}`,
    element(
      "div.title",
      element("h2", href ? element("a", { href }, machine.machine) : machine.machine),
      badge(machine.word),
    ),
    sentence && sentence !== HEALTHY && element("p.sentence", capital(sentence)),
    notes.length > 0 && element("ul.remarks", notes),
    sparkline(machine.trend),
  );
}
