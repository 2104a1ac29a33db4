// The first screen's answers: is the machine well, is it being judged, and if not, why.

import { byId, element, facts, fill } from "../dom.js";
import { faultName, verdict } from "../signs.js";
import { WORDS, capital, clock, count, duration, percent, rpm } from "../words.js";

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

function conclude({ condition, message, learning, not_judged, alarms }) {
  const audible = alarms.filter((alarm) => !alarm.shelved_until);
  const shelved = alarms.length - audible.length;
  const hidden = shelved && `This leaves out ${count(shelved, "shelved alarm")}.`;
  if (condition === "ok") {
    return shelved ? ["unknown", "Only shelved alarms stand", hidden] : ["ok", "OK", message];
  }
  const worst = audible.find(
    (alarm) => alarm.severity === (condition === "unknown" ? "fault" : condition),
  );
  if (worst) {
    const suspect = audible.findLast((alarm) => alarm.suspects?.length)?.suspects[0];
    const hint = suspect ? ` Suspect: ${faultName(suspect).toLowerCase()}.` : "";
    const where = worst.channel === "all" ? "" : ` on ${worst.channel}`;
    return [worst.severity, WORDS[worst.severity] + where, worst.message + hint, hidden];
  }
  const word = learning != null && not_judged?.startsWith("learning") ? "learning" : "unknown";
  return [word, WORDS[word], not_judged ? `${capital(not_judged)}.` : message, hidden];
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
