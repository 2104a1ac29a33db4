// The first screen's answers: is the machine well, is it being judged, and if not, why.

import { byId, element, facts, fill } from "../dom.js";
import { source, suspects, verdict, where } from "../signs.js";
import { WORDS, capital, clock, duration, percent, rpm } from "../words.js";

let name = "shaftwatch";
let heardAt;

function announce(word, headline, ...lines) {
  document.body.classList.toggle("offline", word === "lost");
  document.title = `${headline} · ${name}`;
  fill(byId("verdict"), verdict(word, headline, ...lines));
  fill(byId("spoken"), headline);
}

export function showLost(why) {
  const since = heardAt ? `All below is from ${clock(heardAt)} and out of date.` : "";
  announce(
    "lost",
    "No connection to the daemon",
    `${capital(why)}, so the machine's condition is not known. ${since}`,
  );
  fill(byId("updated"), "· trying again");
}

function conclude(status) {
  const { condition, message, learning, not_judged, alarms, incident, verdict } = status;
  const audible = alarms.filter((alarm) => !alarm.shelved_until);
  if (condition === "warning" || condition === "danger")
    return [condition, WORDS[condition] + (incident ? where(incident) : ""), message];
  if (audible.length) return ["fault", `Trouble with ${source(audible[0])}`, message];
  if (alarms.length) {
    const shelved = incident ? incident.severity + where(incident) : `trouble with ${source(alarms[0])}`;
    return ["unknown", `Shelved: ${shelved}`, message];
  }
  if (condition === "ok")
    return verdict?.suspects.length
      ? ["unknown", "Unchanged, but the baseline is in doubt", message]
      : ["ok", status.advisory ? "OK, with an advisory" : "OK", message];
  const word = learning != null && not_judged?.startsWith("learning") ? "learning" : "unknown";
  return [word, WORDS[word], not_judged ? `${capital(not_judged)}.` : message];
}

function showBaseline(found) {
  byId("baseline").hidden = !found;
  if (!found) return;
  const doubt = found.suspects.length || ["C", "D"].includes(found.zone);
  const card = `div.card.alarm${doubt ? ".warning" : ".settled"}`;
  fill(byId("baseline-verdict"), element(card, element("p", found.message), suspects(found)));
}

function baseline({ learning, baselines }) {
  if (learning != null)
    return [element("progress", { value: learning, "aria-label": "Learning" }), percent(learning)];
  const { seconds, speed_rpm } = baselines.find((each) => each.in_use) ?? {};
  if (!seconds) return baselines.length ? "None in use" : "None yet";
  return duration(seconds) + (speed_rpm ? ` at ${rpm(speed_rpm)}` : "");
}

export function showSummary(status) {
  const { machine, state, speed_rpm, not_judged, channels, gaps } = status;
  const poor = Object.entries(channels).filter(([, quality]) => quality !== "good");
  const conclusion = conclude(status);
  const said = ["learning", "unknown"].includes(conclusion[0]) && !status.alarms.length;
  name = machine.name;
  heardAt = new Date();
  announce(...conclusion);
  showBaseline(status.verdict);
  fill(byId("machine"), name);
  fill(byId("updated"), `· ${clock(heardAt)}`);
  fill(
    byId("facts"),
    facts([
      ["Being judged", not_judged ? (said ? "No" : `No: ${not_judged}`) : "Yes"],
      ["State", WORDS[state] ?? "Not known"],
      state !== "stopped" && ["Speed", speed_rpm ? rpm(speed_rpm) : "Not known"],
      ["Baseline", baseline(status)],
      state && ["Sensors", poor.map((pair) => pair.join(" ")).join(", ") || "Good"],
      ["Gaps", gaps.count ? `${gaps.count} (${duration(gaps.seconds)} lost)` : "None"],
    ]),
  );
}
