// What both kinds of report are built on.

import { byId, element } from "../dom.js";

export const data = JSON.parse(byId("data").textContent);

/** Adds to the end of the report. */
export const add = (...nodes) => byId("report").append(...nodes);

export function section(title, ...children) {
  const node = element("section", element("div.heading", element("h2", title), ...children));
  add(node);
  return node;
}
