// What an asset has learned, as monitor/web/lives.py gives it: findings, curves and past lives.

import { ChartGrid } from "./chart.js";
import { h, patch } from "./dom.js";
import { sayAmount, sayDuration, sayName, sayTime, sayUnit } from "./format.js";

const LIFE_COLUMNS = ["Start", "End", "How it ended", "Ran for", "Health", "In learning"];
const LIFE_CHOICES = { kept: ["excluded", "Leave out"], "left out": ["included", "Take back"] };

export class LivesSection {
  #findings = h("ul", { class: "card findings" });
  #grid = new ChartGrid(h("div", { class: "charts" }));
  #table = h("div", { class: "card lives" });

  /** `choose(action, start)` leaves a life out or takes it back. With none, there is no table:
   * a report has its own, of every life. */
  constructor(choose) {
    const title = h("h2", null, "What it has learned");
    const table = choose && this.#table;
    this.element = h("section", null, title, this.#findings, this.#grid.element, table);
    this.#table.addEventListener("click", ({ target: { name, value } }) => {
      if (name) choose(name, value);
    });
  }

  show({ learned: { findings, lives, charts }, actions, waiting }) {
    const ended = lives.some((life) => life.end != null);
    this.element.hidden = !findings.length && !ended;
    patch(
      this.#findings,
      findings.map((finding) => h("li", null, sayUnit(finding))),
    );
    this.#grid.show(charts);
    const head = LIFE_COLUMNS.map((column) => h("th", { scope: "col" }, column));
    const rows = lives.map((life) => lifeRow(life, actions, waiting));
    patch(
      this.#table,
      ended &&
        h(
          "table",
          null,
          h("caption", null, "Lives"),
          h("thead", null, h("tr", null, head)),
          h("tbody", null, rows),
        ),
    );
  }

  close() {
    this.#grid.show([]);
  }
}

function lifeRow(life, actions, waiting) {
  const say = (time) => sayTime(time, Math.max(life.running_s / 20, 1));
  const health = [life.health_at_start, life.health_at_end].map((value, n) =>
    value == null ? "?" : sayAmount(value, n ? life.health_unit : "", 3),
  );
  const cells = [
    say(life.start),
    life.end != null && say(life.end),
    life.end == null && life.failed_at == null ? "In progress" : sayName(life.outcome),
    sayDuration(life.running_s),
    health.join(" → "),
    life.use && lifeUse(life, actions, waiting),
  ];
  return h(
    "tr",
    null,
    cells.map((cell, n) => h("td", { "data-label": cell && LIFE_COLUMNS[n] }, cell)),
  );
}

/** A choice that the monitor has yet to take is on disk, so it is shown as made. */
function lifeUse({ start, use }, actions, waiting) {
  const chosen = waiting.findLast((work) => work.life === start)?.action;
  const shown = { excluded: "left out", included: "kept" }[chosen] ?? use;
  const [name, verb] = LIFE_CHOICES[shown] ?? [];
  const label = `${verb} the life from ${sayTime(start)}`;
  return h(
    "div",
    { class: "use" },
    h("span", { class: shown === "left out" && "caution" }, sayName(shown)),
    actions.includes(name) && h("button", { name, value: start, "aria-label": label }, verb),
  );
}
