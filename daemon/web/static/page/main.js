// The live page: asks the daemon how things stand, and hands the answer round.

import { reloadRecord, showAlarms } from "./alarms.js";
import { onCommand } from "./command.js";
import { get, repeat } from "./daemon.js";
import { showDetectors } from "./detectors.js";
import { follow } from "./plots.js";
import { showLost, showSummary } from "./summary.js";
import { followSuspects } from "./suspects.js";
import { showTools, tell } from "./tools.js";

const refresh = repeat(async () => {
  const status = await get("status").catch((error) => showLost(error.message));
  if (!status) return;
  if (!status.alive) return showLost("the daemon answers, but its pipeline has stalled");
  followSuspects(status);
  showSummary(status);
  showDetectors(status);
  showAlarms(status);
  showTools(status);
  follow(status);
});

onCommand((message) => {
  tell(message);
  refresh();
  reloadRecord();
});
document.addEventListener("visibilitychange", refresh);
for (const button of document.querySelectorAll("dialog .close")) {
  button.onclick = () => button.closest("dialog").close();
}
