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
  /** The cursor's `order` or its `hz`, whichever it was given as. That one stays as the speed moves. */
  cursor = {};

  /**
   * `plot(data, choice, width, view)` makes the plot. `choices(data)` gives the reader's options as
   * pairs of a value and a label, and `applies(data)` says whether to show the card at all.
   *
   * A spectrum has a `scale` to open on and a cursor, which `view` holds, and `speed(data)` gives
   * the speed of its orders. `shows` is the name by which suspects refer to it, and `reach(order)`
   * the order up to which it must go for a suspect of that order.
   */
  constructor({ title, plot, choices = () => [], applies = () => true, size = "half", ...more }) {
    const { shows, reach, scale, speed = (data) => data.speed_rpm } = more;
    Object.assign(this, { title, plot, choices, applies, shows, reach, scale, speed });
    this.options = element("div.options");
    this.canvas = element("div.canvas", { role: "img", "aria-label": title });
    this.note = element("p.note");
    const save = () =>
      download(
        [this.data.machine.name, this.data.channel?.name, title].join(" "),
        this.drawn.table,
      );
    this.csv = element("button.csv", { onclick: save, "aria-label": `${title} as CSV` }, "CSV");
    const out = { onclick: () => this.zoomOut(), hidden: true };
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

  /** From the reader's zoom to a suspect's range, and from that to the whole plot. */
  zoomOut() {
    if (!Object.keys(this.zoom).length) this.room = undefined;
    this.setZoom({});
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

  /** Whether the axis is in orders. "Harmonics of" is in the axis's unit. */
  get inOrders() {
    return this.scale === "orders" && Boolean(this.speed(this.data));
  }

  /** The cursor as an order and in Hz. What would need an unknown speed is NaN. */
  get cursorPlace() {
    const shaft = this.speed(this.data) / 60 || NaN;
    const { order, hz } = this.cursor;
    return { order: order ?? hz / shaft, hz: hz ?? order * shaft };
  }

  /** In the axis's unit. Anything but a positive number takes it away. */
  setCursor(value) {
    this.cursor = value > 0 ? { [this.inOrders ? "order" : "hz"]: value } : {};
    this.render();
  }

  /** Puts the cursor on a suspect's order, with room for the harmonics that it cites. */
  aim({ order }) {
    this.wanted = this.offered = undefined;
    this.cursor = { order };
    this.room = this.reach?.(order);
    this.setZoom({});
  }

  /** The same, and comes into view. */
  reveal(suspect) {
    this.aim(suspect);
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

    const cursor = this.scale && this.followSpeed();
    const view = { scale: this.scale, cursor, reach: this.room, range: this.zoom.xaxis };
    const plot = (this.drawn = this.plot(this.data, choice, this.width, view));
    this.csv.hidden = !plot.table;
    this.out.hidden = !Object.keys(this.zoom).length && !this.room;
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

  /** Brings the spectral tools into line with the speed, and gives the cursor for the plot. */
  followSpeed() {
    const known = Boolean(this.speed(this.data));
    const { order, hz } = this.cursorPlace;
    const shown = (this.inOrders ? order : hz) || null;
    if (this.wasInOrders !== this.inOrders) this.zoom = {};
    // The field is left alone otherwise, since the reader may be typing in it.
    if (shown !== this.shown && (document.activeElement !== this.entry || this.written !== this.cursor))
      [this.entry.value, this.shown] = [shown ? Number(shown.toPrecision(5)) : "", shown];
    [this.wasInOrders, this.written] = [this.inOrders, this.cursor];
    this.scales.hidden = !known;
    this.entryUnit.textContent = this.inOrders ? "X" : "Hz";
    return (known ? order : hz) || null;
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
      // `pick` gives an order wherever there is a speed.
      const perUnit = this.inOrders ? 1 : this.speed(this.data) / 60 || 1;
      const picked = perUnit * this.drawn.pick(points[0].x);
      this.clicked = setTimeout(() => this.setCursor(picked), DOUBLE_CLICK_MS);
    });
    this.canvas.on("plotly_doubleclick", () => {
      clearTimeout(this.clicked);
      // Plotly takes any two touches in quick succession for a double tap, even if they moved.
      if (!this.fingers.moved) this.zoomOut();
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
 * Lays out panels in `parent`, and returns the function that gives them their data. Its `aim`
 * marks a suspect in the plot that shows its evidence, and its `reveal` also scrolls to that.
 * `forget` takes all marks away.
 */
export function board(parent, specifications) {
  const panels = specifications.map((specification) => new Panel(specification));
  const nodes = panels.map((panel) => panel.node);
  parent.append(element("div.board", nodes));
  const show = (data) => panels.forEach((panel) => panel.show(data));
  const citedBy = (suspect) => panels.find(({ shows }) => shows === suspect.plot);
  show.aim = (suspect) => citedBy(suspect)?.aim(suspect);
  show.reveal = (suspect) => citedBy(suspect)?.reveal(suspect);
  show.forget = () => panels.forEach((panel) => Object.assign(panel, { cursor: {}, room: undefined }));
  return show;
}
