// The overview: asks how all the machines stand, and shows them worst first.

import { byId, element, fill } from "../dom.js";
import { get, repeat } from "../page/daemon.js";
import { capital, clock } from "../words.js";
import { LOOKS, badge, card } from "./card.js";

let heardAt;

const showTroubles = (sentences) =>
  fill(
    byId("troubles"),
    sentences.map((sentence) => element("p.card.lost", capital(sentence))),
  );

/** Only cards that have changed are replaced, so a finger or a selection on another stays. */
function showCards(list, machines) {
  machines.map(card).forEach((fresh, place) => {
    const old = list.children[place];
    if (!old) list.append(fresh);
    else if (!old.isEqualNode(fresh)) old.replaceWith(fresh);
  });
  while (list.children.length > machines.length) list.lastChild.remove();
}

function show({ machines, complete, troubles }) {
  heardAt = new Date();
  const counts = Object.keys(LOOKS)
    .map((word) => [word, machines.filter((machine) => machine.word === word).length])
    .filter(([, count]) => count);
  const tally = counts.map(([word, count]) => badge(word, `${count} ${LOOKS[word].name}`));
  const none = complete && !machines.length && "There is no config in the folder.";
  const [word, count] = counts[0] ?? [];
  document.title = `${word ? `${count} ${LOOKS[word].name}` : "Overview"} · shaftwatch`;
  document.body.classList.remove("offline");
  fill(byId("tally"), tally, none, !complete && "Asking…");
  fill(byId("updated"), `· ${clock(heardAt)}`);
  showTroubles(troubles);
  const quiet = (machine) => LOOKS[machine.word].quiet;
  showCards(
    byId("attention"),
    machines.filter((machine) => !quiet(machine)),
  );
  showCards(byId("quiet"), machines.filter(quiet));
}

function showLost() {
  const since = heardAt ? ` All below is from ${clock(heardAt)} and out of date.` : "";
  document.title = "No connection · shaftwatch";
  document.body.classList.add("offline");
  fill(byId("updated"), "· trying again");
  showTroubles([`No connection to the overview, so no machine's condition is known.${since}`]);
}

const refresh = repeat(() => get("machines").then(show, showLost));
document.addEventListener("visibilitychange", refresh);
