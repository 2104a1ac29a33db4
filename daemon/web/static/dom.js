// Builds elements. Strings become text nodes, so names and comments can never be markup.

/** `element("p.note.wide", {title: "…"}, "text", child)`. Children that are falsy are left out. */
export function element(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  const attributes = parts[0]?.constructor === Object ? parts.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  node.append(...parts.flat(Infinity).filter(Boolean));
  return node;
}

export const byId = (id) => document.getElementById(id);

/** Replaces a node's children only if they differ, which keeps a reader's selection. */
export function fill(node, ...children) {
  const fresh = element("div", ...children);
  if (fresh.innerHTML !== node.innerHTML) node.replaceChildren(...fresh.childNodes);
}

/** Pairs of a term and its value. */
export const facts = (pairs) =>
  pairs
    .filter(Boolean)
    .map(([term, value]) => element("div", element("dt", term), element("dd", value)));

export function table(heads, rows) {
  const head = element(
    "tr",
    heads.map((text) => element("th", { scope: "col" }, text)),
  );
  const body = rows.map((row) =>
    element(
      "tr",
      row.map((cell) => element("td", cell)),
    ),
  );
  const whole = element("table", element("thead", head), element("tbody", body));
  return element("div.card.table", { tabindex: 0 }, whole);
}

let groups = 0;

/** Radio buttons that look like tabs. `options` are pairs of a value and its label. */
export function tabs(label, options, chosen, onChoice) {
  const name = `tabs${groups++}`;
  const buttons = options.map(([value, text]) => {
    const radio = {
      type: "radio",
      name,
      checked: value === chosen,
      onchange: () => onChoice(value),
    };
    return element("label", element("input", radio), element("span", text));
  });
  return element("div.tabs", { role: "radiogroup", "aria-label": label }, buttons);
}
