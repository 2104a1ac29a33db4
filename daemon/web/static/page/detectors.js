// How close each detector is to an alarm, or why it is not judging.

import { byId, element, fill } from "../dom.js";
import { squeeze } from "../plots/evidence.js";
import { capital, inOrder } from "../words.js";

function row(name, { margin, not_judging }, shared) {
  if (margin == null) {
    // A reason that stops them all is given once, at the top of the page.
    const reason = not_judging === shared ? "Not judging" : capital(not_judging);
    return element("li", element("span", name), element("span.note", reason));
  }
  const bar = element("span");
  bar.style.width = `${100 * squeeze(margin)}%`;
  const value = element("span.value", margin >= 1 && "▲ ", margin.toFixed(margin < 10 ? 2 : 0));
  return element(
    margin >= 1 ? "li.over" : "li",
    element("span", name),
    element("div.gauge", bar),
    value,
  );
}

export function showDetectors({ detectors, not_judged }) {
  fill(
    byId("detectors"),
    inOrder(Object.keys(detectors)).map((name) => row(name, detectors[name], not_judged)),
  );
}
