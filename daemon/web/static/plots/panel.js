// A card with one plot. After its first drawing it is redrawn only while it can be seen.

import { element, fill, tabs } from "../dom.js";
import { draw } from "./chart.js";

class Panel {
  /** The ranges that the reader has dragged out, by axis. They outlast new data. */
  zoom = {};

  /**
   * `plot(data, choice, width)` makes the plot. `choices(data)` gives the reader's options as pairs
   * of a value and a label, and `applies(data)` says whether to show the card at all.
   */
  constructor({ title, plot, choices = () => [], applies = () => true, size = "half" }) {
    Object.assign(this, { plot, choices, applies });
    this.options = element("div.options");
    this.canvas = element("div.canvas", { role: "img", "aria-label": title });
    this.note = element("p.note");
    const caption = element("figcaption", element("h3", title), this.options);
    this.node = element(`figure.card.panel.${size}`, caption, this.canvas, this.note);

    new IntersectionObserver((entries) => {
      this.inSight = entries.at(-1).isIntersecting;
      if (this.inSight && this.stale) this.render();
    }).observe(this.node);
    const resized = () => this.canvas.clientWidth !== this.width && this.render();
    new ResizeObserver(resized).observe(this.canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.render());
  }

  show(data) {
    this.data = data;
    this.stale = true;
    this.node.hidden = !this.applies(data);
    const dragging = document.querySelector(".dragcover");
    if ((this.inSight || !this.width) && !dragging) this.render();
  }

  render() {
    const folded = this.node.closest("details:not([open])");
    if (!this.data || folded || !this.canvas.clientWidth) return;
    this.stale = false;
    this.width = this.canvas.clientWidth;
    const choice = this.offer(this.choices(this.data));
    const { name, channel, span } = this.data;
    const subject = JSON.stringify([name, channel?.name, span, choice]);
    if (subject !== this.subject) [this.subject, this.zoom] = [subject, {}];

    const plot = this.plot(this.data, choice, this.width);
    const empty = typeof plot === "string";
    this.node.classList.toggle("empty", empty);
    fill(this.note, empty ? plot : plot.note);
    if (empty) return Plotly.purge(this.canvas);
    if (plot.height) this.canvas.style.height = `${plot.height}px`;
    for (const [axis, range] of Object.entries(this.zoom)) {
      plot.layout[axis] = { ...plot.layout[axis], range: [...range] };
    }
    const fresh = !this.canvas.data;
    draw(this.canvas, plot, subject);
    if (fresh) this.followZoom();
  }

  followZoom() {
    this.canvas.on("plotly_relayout", (changes) => {
      for (const [axis] of Object.keys(changes).map((key) => key.match(/^\w+(?=\.range)/) ?? [])) {
        if (axis) this.zoom[axis] = [...this.canvas.layout[axis].range];
      }
    });
    this.canvas.on("plotly_doubleclick", () => {
      this.zoom = {};
      this.render();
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

/** Lays out panels in `parent`, and returns the function that gives them their data. */
export function board(parent, specifications) {
  const panels = specifications.map((specification) => new Panel(specification));
  const nodes = panels.map((panel) => panel.node);
  parent.append(element("div.board", nodes));
  return (data) => panels.forEach((panel) => panel.show(data));
}
