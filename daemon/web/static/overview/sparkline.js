// A small trend. Its scale begins at zero, so that a steady machine looks steady.

import { element } from "../dom.js";
import { duration, figure, velocityUnit } from "../words.js";

const [WIDTH, HEIGHT] = [100, 30];

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

/** `points` are pairs of the seconds from now and a value. The line breaks where some are missing. */
export function sparkline(trend) {
  if (!trend) return element("figure.trend", element("figcaption", "No trend yet"));
  const { points, step, channel, level, in_g } = trend;
  const span = Math.max(-points[0][0], 1);
  const values = points.map(([, value]) => value);
  const top = Math.max(...values, 2 * Math.min(...values)) || 1;
  const steps = points.map(([t, value], n) => {
    const joined = n > 0 && t - points[n - 1][0] <= 2.5 * step;
    const [x, y] = [WIDTH * (1 + t / span), HEIGHT * (1 - value / top)];
    return `${joined ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}h0`;
  });
  const [unit, factor] = level === "velocity" ? velocityUnit(trend) : [in_g ? "g RMS" : "RMS", 1];
  const caption = `${channel} ≤ ${figure(factor * Math.max(...values))} ${unit}`;
  const lasting = span >= 7200 ? `${Math.round(span / 3600)} h` : duration(span);
  const box = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": true };
  return element(
    "figure.trend",
    shape("svg", box, shape("path", { d: steps.join("") })),
    element("figcaption", element("span", caption), element("span", lasting)),
  );
}
