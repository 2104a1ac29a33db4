// A card with one plot. After its first drawing it is redrawn only while it can be seen.

import { element, fill, tabs } from "../dom.js";
import { draw } from "./chart.js";
import { download } from "./csv.js";
import { SCALES } from "./orders.js";
import { onPrinting } from "./paper.js";
import { followFingers } from "./touch.js";

const DOUBLE_CLICK_MS = 300;

class Panel {
  /** The ranges that the reader has dragged out, by axis. They outlast new data. */
  zoom = {};

  /**
   * `plot(data, choice, width, view)` makes the plot. `choices(data)` gives the reader's options as
   * pairs of a value and a label, and `applies(data)` says whether to show the card at all.
   *
   * A spectrum has a `scale` to open on and a cursor, which `view` holds, and `speed(data)` gives
   * the speed of its orders. `shows` is the name by which suspects refer to it.
   */
  constructor({ title, plot, choices = () => [], applies = () => true, size = "half", ...more }) {
    const { shows, scale, speed = (data) => data.speed_rpm } = more;
    Object.assign(this, { title, plot, choices, applies, shows, scale, speed });
    this.options = element("div.options");
    this.canvas = element("div.canvas", { role: "img", "aria-label": title });
    this.note = element("p.note");
    const save = () =>
      download(
        [this.data.machine.name, this.data.channel?.name, title].join(" "),
        this.drawn.table,
      );
    this.csv = element("button.csv", { onclick: save, "aria-label": `${title} as CSV` }, "CSV");
    const out = { onclick: () => this.setZoom({}), hidden: true };
    this.out = element("button.out", { ...out, "aria-label": `Zoom out, ${title}` }, "Zoom out");
    const tools = element("div.tools", this.options, scale && this.spectralTools(), this.csv);
    const caption = element("figcaption", element("h3", title), tools);
    const frame = element("div.frame", this.canvas, this.out);
    this.node = element(`figure.card.panel.${size}`, caption, frame, this.note);
    this.fingers = followFingers(this.canvas, (axis, range) =>
      this.setZoom({ ...this.zoom, [axis]: range }),
    );

    new IntersectionObserver((entries) => {
      this.inSight = entries.at(-1).isIntersecting;
      if (this.inSight && this.stale) this.render();
    }).observe(this.node);
    const resized = () => this.canvas.clientWidth !== this.width && this.render();
    new ResizeObserver(resized).observe(this.canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.render());
    onPrinting(() => this.render());
  }

  setZoom(zoom) {
    this.zoom = zoom;
    this.render();
  }

  spectralTools() {
    const rescale = (scale) => {
      this.scale = scale;
      this.render();
    };
    this.scales = tabs("Axis", SCALES, this.scale, rescale);
    const onchange = () => this.setCursor(this.entry.valueAsNumber);
    this.entry = element("input", {
      type: "number",
      min: 0,
      step: "any",
      placeholder: "click a line",
      onchange,
    });
    this.entryUnit = element("span");
    return [this.scales, element("label.cursor", "Harmonics of", this.entry, this.entryUnit)];
  }

  /** In orders, or with no known speed in Hz. Anything but a positive number takes it away. */
  setCursor(value) {
    this.cursor = value > 0 ? Number(value.toPrecision(5)) : null;
    if (this.entry) this.entry.value = this.cursor ?? "";
    this.render();
  }

  /** Comes into view, with the cursor on a suspect's order. */
  reveal({ order }) {
    this.wanted = undefined;
    this.offered = undefined;
    this.zoom = {};
    this.setCursor(order);
    this.node.scrollIntoView({ block: "center" });
    this.node.tabIndex = -1;
    this.node.focus({ preventScroll: true });
  }

  show(data) {
    this.data = data;
    this.stale = true;
    this.node.hidden = !this.applies(data);
    const dragging = document.querySelector(".dragcover") || this.fingers.active;
    if ((this.inSight || !this.width) && !dragging) this.render();
  }

  render() {
    const folded = this.node.closest("details:not([open])");
    if (!this.data || folded || !this.canvas.clientWidth) return;
    this.stale = false;
    // Plotly would keep the room that the legend took at the old width.
    if (this.canvas.data && this.width !== this.canvas.clientWidth) Plotly.purge(this.canvas);
    this.width = this.canvas.clientWidth;
    const choice = this.offer(this.choices(this.data));
    const { name, channel, span } = this.data;
    const subject = JSON.stringify([name, channel?.name, span, choice, this.scale]);
    if (subject !== this.subject) [this.subject, this.zoom] = [subject, {}];

    if (this.scale) this.followSpeed(Boolean(this.speed(this.data)));
    const view = { scale: this.scale, cursor: this.cursor, range: this.zoom.xaxis };
    const plot = (this.drawn = this.plot(this.data, choice, this.width, view));
    this.csv.hidden = !plot.table;
    this.out.hidden = !Object.keys(this.zoom).length;
    const empty = typeof plot === "string";
    this.node.classList.toggle("empty", empty);
    fill(this.note, empty ? plot : plot.note);
    if (empty) return Plotly.purge(this.canvas);
    if (plot.height) this.canvas.style.setProperty("--height", `${plot.height}px`);
    for (const [axis, range] of Object.entries(this.zoom)) {
      plot.layout[axis] = { ...plot.layout[axis], range: [...range] };
    }
    const fresh = !this.canvas.data;
    draw(this.canvas, plot, subject);
    if (fresh) this.followZoom();
  }

  /** The cursor's unit is X with a speed and Hz without, so it cannot outlast a change of that. */
  followSpeed(known) {
    if (this.hadSpeed === !known) [this.cursor, this.entry.value, this.zoom] = [null, "", {}];
    this.hadSpeed = known;
    this.scales.hidden = !known;
    this.entryUnit.textContent = known ? "X" : "Hz";
  }

  followZoom() {
    this.canvas.on("plotly_relayout", (changes) => {
      for (const [axis] of Object.keys(changes).map((key) => key.match(/^\w+(?=\.range)/) ?? [])) {
        if (axis) this.zoom[axis] = [...this.canvas.layout[axis].range];
      }
      // Labels, marks and a waveform's points all depend on the range.
      if (Object.keys(changes).some((key) => key.includes(".range"))) this.render();
    });
    this.canvas.on("plotly_click", ({ points, event }) => {
      // The clicks of a double-click must not redraw the plot from under the second.
      clearTimeout(this.clicked);
      if (!this.drawn.pick || event.detail > 1 || this.fingers.moved) return;
      this.clicked = setTimeout(
        () => this.setCursor(this.drawn.pick(points[0].x)),
        DOUBLE_CLICK_MS,
      );
    });
    this.canvas.on("plotly_doubleclick", () => {
      clearTimeout(this.clicked);
      this.setZoom({});
    });
  }

  /** Gives the choice in force. The reader's own comes back whenever it is on offer again. */
  offer(choices) {
    const [choice] = choices.find(([value]) => value === this.wanted) ?? choices[0] ?? [];
    if (this.offered === JSON.stringify(choices)) return choice;
    this.offered = JSON.stringify(choices);
    const choose = (value) => {
      this.wanted = value;
      this.render();
    };
    this.options.replaceChildren(choices.length > 1 ? tabs("Show", choices, choice, choose) : "");
    return choice;
  }
}

/**
 * Lays out panels in `parent`, and returns the function that gives them their data. Its `reveal`
 * turns to the plot that shows a suspect's evidence.
 */
export function board(parent, specifications) {
  const panels = specifications.map((specification) => new Panel(specification));
  const nodes = panels.map((panel) => panel.node);
  parent.append(element("div.board", nodes));
  const show = (data) => panels.forEach((panel) => panel.show(data));
  show.reveal = (suspect) => panels.find(({ shows }) => shows === suspect.plot)?.reveal(suspect);
  return show;
}
