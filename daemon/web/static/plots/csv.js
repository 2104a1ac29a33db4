// A plot's figures as a file for a spreadsheet.

import { element } from "../dom.js";

function cell(value) {
  if (typeof value === "number") return String(Number(value.toPrecision(10)));
  // A spreadsheet would run text that begins like a formula, also after a semicolon that it splits at.
  const text = (value ?? "").replace(/(^|;)(?=[\s"]*[-=+@])/g, "$1'");
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** `table` holds pairs of a heading and its values. Those with no values are left out. */
export function download(name, table) {
  const columns = table.filter(([, values]) => values);
  const length = Math.max(...columns.map(([, values]) => values.length));
  const rows = Array.from({ length }, (_, index) => columns.map(([, values]) => values[index]));
  const text = [columns.map(([head]) => head), ...rows].map((row) => `${row.map(cell)}\r\n`);
  // Without the mark, Excel would not read ° and ² as UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", ...text], { type: "text/csv" }));
  element("a", { href, download: `${name.replace(/[^\p{L}\p{N}]+/gu, "-")}.csv` }).click();
  URL.revokeObjectURL(href);
}
