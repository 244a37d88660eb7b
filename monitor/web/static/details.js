// The further figures and the tables of one failure mode, as monitor/web/integrity.py gives them.

import { h } from "./dom.js";

export function detailFacts(facts = []) {
  const one = ({ label, value, detail }) =>
    h("div", null, h("dt", null, label), h("dd", null, value, h("small", null, detail)));
  return facts.length > 0 && h("dl", { class: "facts card" }, facts.map(one));
}

export function detailTables(tables = []) {
  return tables.map(({ title, columns, rows, file }) => {
    const cell = (text, n) =>
      n || columns.length ? h("td", null, text) : h("th", { scope: "row" }, text);
    const save = file && h("a", { href: csvAddress([columns, ...rows]), download: file }, "Save as CSV");
    const headings = columns.map((column) => h("th", null, column));
    return h(
      "div",
      { class: `card scrolls${columns.length ? " wide" : ""}`, tabindex: 0 },
      h(
        "table",
        null,
        h("caption", null, title, save),
        columns.length > 0 && h("thead", null, h("tr", null, headings)),
        h(
          "tbody",
          null,
          rows.map((row) => h("tr", null, row.map(cell))),
        ),
      ),
    );
  });
}

/** The file is in its address, so that a report on disk can offer it too. */
function csvAddress(rows) {
  const quoted = (text) => (/[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const lines = rows.map((row) => `${row.map(quoted).join(",")}\r\n`);
  return `data:text/csv;charset=utf-8,${encodeURIComponent(lines.join(""))}`;
}
