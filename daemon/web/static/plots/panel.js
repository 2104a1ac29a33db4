// A card with one plot. After its first drawing it is redrawn only while it can be seen.

import { element, fill, tabs } from "../dom.js";
import { draw } from "./chart.js";

export class Panel {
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
    new ResizeObserver(() => this.canvas.clientWidth !== this.width && this.render()).observe(
      this.canvas,
    );
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.render());
  }

  show(data) {
    this.data = data;
    this.stale = true;
    this.node.hidden = !this.applies(data);
    const zooming = document.querySelector(".dragcover");
    if ((this.inSight || !this.width) && !zooming) this.render();
  }

  render() {
    const folded = this.node.closest("details:not([open])");
    if (!this.data || folded || !this.canvas.clientWidth) return;
    this.stale = false;
    this.width = this.canvas.clientWidth;
    this.offer(this.choices(this.data));
    const plot = this.plot(this.data, this.choice, this.width);
    const empty = typeof plot === "string";
    this.node.classList.toggle("empty", empty);
    fill(this.note, empty ? plot : plot.note);
    if (plot.height) this.canvas.style.height = `${plot.height}px`;
    if (empty) Plotly.purge(this.canvas);
    else draw(this.canvas, plot, `${this.data.channel?.name}/${this.choice}/${this.data.span}`);
  }

  offer(choices) {
    if (this.offered === JSON.stringify(choices)) return;
    this.offered = JSON.stringify(choices);
    if (!choices.some(([value]) => value === this.choice)) this.choice = choices[0]?.[0];
    const choose = (value) => {
      this.choice = value;
      this.render();
    };
    this.options.replaceChildren(
      choices.length > 1 ? tabs("Show", choices, this.choice, choose) : "",
    );
  }
}

/** Lays out panels in `parent`, and returns the function that gives them their data. */
export function board(parent, specifications) {
  const panels = specifications.map((specification) => new Panel(specification));
  parent.append(
    element(
      "div.board",
      panels.map((panel) => panel.node),
    ),
  );
  return (data) => panels.forEach((panel) => panel.show(data));
}
