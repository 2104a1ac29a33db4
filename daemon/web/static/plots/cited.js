// The one spectrum that a suspect cites, of the signal that it was named from.

import { envelope, fineDensity, velocity } from "./fine.js";
import { board } from "./panel.js";

const panels = [velocity, envelope, fineDensity].map((panel) => ({
  ...panel,
  applies: ({ suspect }) => suspect.plot === panel.shows,
}));

/** Gives the function that shows a `suspect` with its `fine` spectra, which end at `until`. */
export function citedBoard(parent) {
  const show = board(parent, panels);
  return ({ suspect, fine }, machine, until) => {
    show({ suspect, machine, until, channel: { name: suspect.channel, fine } });
    show.aim(suspect);
  };
}
