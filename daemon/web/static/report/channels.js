// Plots that show one channel of a look, chosen by the reader.

import { element, tabs } from "../dom.js";
import { learned } from "../plots/learned.js";
import { board } from "../plots/panel.js";
import { spectrum } from "../plots/spectrum.js";
import { instant } from "../words.js";
import { section } from "./frame.js";

/**
 * Returns the function that gives the panels their data, and the signal to open on. Its `aim` and
 * `reveal` are those of a board.
 */
export function channelBoard(parent, chooser, panels) {
  const show = board(parent, panels);
  let given;
  function open(data, signal) {
    const { channels, speed_rpm, t } = (given = data).look;
    const holds = ({ signals }) => signals.some(({ name }) => name === signal);
    const start = channels.find(holds) ?? channels.at(-1);
    const choose = (channel) => show({ ...data, speed_rpm, channel, until: instant(t) });
    const options = channels.map((channel) => [channel, channel.name]);
    chooser.replaceChildren(options.length > 1 ? tabs("Channel", options, start, choose) : start.name);
    choose(start);
  }
  open.aim = show.aim;
  open.reveal = (suspect) => {
    open(given, suspect.channel);
    show.reveal(suspect);
  };
  return open;
}

export function byChannel(title, panels, ...heading) {
  const chooser = element("div");
  return channelBoard(section(title, ...heading, chooser), chooser, panels);
}

const mask = { ...spectrum, title: "The spectrum's mask" };

export const whatWasLearned = (...heading) =>
  byChannel("What was learned", [mask, ...learned], ...heading);
