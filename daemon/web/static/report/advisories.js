// The advisories of a replay: changes that showed no sign of damage.

import { element } from "../dom.js";
import { badge } from "../signs.js";
import { instant } from "../words.js";

const STATES = { opened: "opened", updated: "changed further", closed: "closed" };

export function advisoryCard({ id, story, closed }) {
  const span = `${instant(story[0].t)} to ${closed == null ? "the end" : instant(closed)}`;
  const told = story.map(({ t, state, message }) =>
    element("li", element("strong", `${instant(t)}, ${STATES[state]}. `), message),
  );
  return element(
    "article.card.advisory",
    element("div.title", badge("advisory"), element("span.source", id), element("span.when", span)),
    element("ol.story", told),
  );
}
