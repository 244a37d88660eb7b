// The fleet, most urgent first, with search and a filter by status.

import { h, patch } from "./dom.js";
import { fleetHead, fleetRow } from "./fleet_row.js";
import { sayNumber } from "./format.js";
import { STATUSES, icon } from "./status.js";
import { sayDeadline } from "./verdict.js";

const PAGE_ROWS = 100;

export class FleetPage {
  title = "Fleet";
  url = "api/assets";
  #assets = [];
  #status = null;
  #most = PAGE_ROWS;
  #heading = h("header", { class: "heading" });
  #search = h("input", {
    type: "search",
    placeholder: "Search assets",
    "aria-label": "Search assets",
  });
  #filters = h("div", { class: "choices", role: "group", "aria-label": "Show by status" });
  #rows = h("tbody");
  #foot = h("div", { class: "foot muted" });

  constructor() {
    this.element = h(
      "div",
      { class: "stack" },
      this.#heading,
      h("div", { class: "titlebar" }, this.#filters, this.#search),
      h(
        "div",
        { class: "card" },
        h("table", { class: "fleet" }, fleetHead(), this.#rows),
        this.#foot,
      ),
    );
    this.#search.addEventListener("input", () => this.#draw());
    this.element.addEventListener("click", (event) => this.#clicked(event.target));
  }

  show(rows) {
    this.#assets = mostUrgentModes(rows);
    this.#draw();
  }

  close() {}

  #clicked(target) {
    const button = target.closest("button");
    if (!button) return openRow(target);
    if (button.name === "more") this.#most += 4 * PAGE_ROWS;
    else this.#status = button.value || null;
    this.#draw();
  }

  #draw() {
    const words = this.#search.value.toLowerCase().split(/\s+/);
    const found = this.#assets.filter(
      (row) =>
        (!this.#status || row.status === this.#status) &&
        words.every((word) => searchText(row).includes(word)),
    );
    const focused = this.#rows.contains(document.activeElement) && document.activeElement.hash;
    patch(this.#heading, summary(this.#assets));
    patch(this.#filters, this.#filterButtons());
    patch(this.#rows, found.slice(0, this.#most).map(fleetRow));
    patch(
      this.#foot,
      !found.length && "No asset matches.",
      found.length > this.#most && [
        `The ${sayNumber(this.#most)} most urgent of ${sayNumber(found.length)}.`,
        h("button", { name: "more" }, "Show more"),
      ],
    );
    // Rows change places as they grow urgent, and the keyboard should stay on its asset.
    if (focused)
      [...this.#rows.querySelectorAll("a")]
        .find((a) => a.hash === focused)
        ?.focus({ preventScroll: true });
  }

  #filterButtons() {
    const button = (status, count, ...label) =>
      h(
        "button",
        { value: status, "aria-pressed": String(status === this.#status) },
        label,
        h("b", null, sayNumber(count)),
      );
    return [
      button(null, this.#assets.length, "All"),
      Object.entries(STATUSES).map(([status, { word, tone, shape }]) => {
        const count = this.#assets.filter((row) => row.status === status).length;
        return (
          (count > 0 || status === this.#status) &&
          button(status, count, h("span", { class: tone }, icon(shape)), word)
        );
      }),
    ];
  }
}

/** A click anywhere on a row follows its link, unless the click was to select text. */
function openRow(target) {
  if (target.closest("a") || getSelection().toString()) return;
  target.closest("tr")?.querySelector("a")?.click();
}

/** One row per asset, in the API's order: that of all causes together, or else of the nearest. */
function mostUrgentModes(rows) {
  const rank = (row) => (row.mode === "any" ? -1 : (row.rul_p05_s ?? Infinity));
  const assets = new Map();
  for (const row of rows) {
    if (!assets.has(row.asset) || rank(row) < rank(assets.get(row.asset)))
      assets.set(row.asset, row);
  }
  return [...assets.values()];
}

function searchText(row) {
  return [row.asset, row.mode, row.status, ...row.firing.map((event) => event.name)]
    .join(" ")
    .toLowerCase();
}

function summary(assets) {
  if (assets.every((row) => row.status === "waiting")) {
    return headline(
      "Waiting for the first readings",
      "Each asset gets a forecast once its sensors report.",
    );
  }
  const troubled = assets.filter(
    (row) =>
      row.status === "failed" || row.stale || row.firing.some((event) => event.severity !== "info"),
  ).length;
  const next = assets.find((row) => sayDeadline(row));
  const need = troubled > 1 ? "assets need" : "asset needs";
  return headline(
    troubled ? `${sayNumber(troubled)} ${need} attention` : "No alerts are firing",
    next ? sayNext(next) : "No asset has a maintenance date.",
  );
}

function sayNext(row) {
  const deadline = sayDeadline(row);
  return [
    "Next to maintain: ",
    h("strong", null, row.asset),
    deadline === "Now" ? ", now." : `, by ${deadline}.`,
  ];
}

function headline(title, detail) {
  return h("div", null, h("h1", null, title), h("p", { class: "muted" }, detail));
}
