// The plan: for each asset, its dates and its chance of failure before each coming shutdown.

import { h, patch } from "./dom.js";
import { DAY, HOUR, YEAR, sayChance, sayDate, sayNumber, sayPercent, toSeconds } from "./format.js";
import { badge, flag, notice } from "./status.js";

const PAGE_PLANS = 50;
const NEXT_SHUTDOWNS = 6;
const NO_SHUTDOWNS =
  "No shutdown lies ahead. List their dates in the plant file, as shutdowns under [planning].";

export class PlanPage {
  title = "Plan";
  url = "api/plan";
  #plans = [];
  #most = PAGE_PLANS;
  #list = h("div", { class: "stack" });

  constructor() {
    const about = "The chance that each asset reaches its limit before each shutdown.";
    this.element = h(
      "div",
      { class: "stack" },
      h(
        "div",
        { class: "titlebar" },
        h("header", { class: "heading" }, h("h1", null, "Plan"), h("p", { class: "muted" }, about)),
        h(
          "div",
          { class: "exports" },
          h("a", { href: "api/plan.csv" }, "Download CSV"),
          h("a", { href: "api/plan.ics" }, "Calendar feed"),
        ),
      ),
      this.#list,
    );
    this.#list.addEventListener("click", ({ target }) => {
      if (target.name !== "more") return;
      this.#most += 4 * PAGE_PLANS;
      this.show(this.#plans);
    });
  }

  show(plans) {
    this.#plans = plans;
    const focused = this.#list.contains(document.activeElement) && document.activeElement.hash;
    patch(
      this.#list,
      plans.every((plan) => !plan.shutdowns.length) &&
        notice({ tone: "quiet", shape: "note" }, NO_SHUTDOWNS),
      plans.slice(0, this.#most).map(planCard),
      plans.length > this.#most && h("div", null, h("button", { name: "more" }, "Show more")),
    );
    // The order follows the dates, and the focus stays with its asset.
    const link = focused && [...this.#list.querySelectorAll("a")].find((a) => a.hash === focused);
    if (link) link.focus({ preventScroll: true });
  }

  close() {}
}

function planCard(plan) {
  const link = h("a", { href: `#/assets/${encodeURIComponent(plan.asset)}` }, plan.asset);
  const fact = (name, date, more) =>
    date &&
    h("div", null, h("dt", null, name), h("dd", null, when(date, plan), h("small", null, more)));
  const cost = `${sayNumber(plan.cost_per_day, 3)} a day in the long run`;
  const tiles = shown(plan).map((shutdown) => risk(shutdown, plan));
  return h(
    "section",
    { class: "card plan" },
    h("div", { class: "named" }, h("h2", null, link), badge(plan.status)),
    h("p", null, plan.advice, " ", h("span", { class: "muted" }, plan.cost_note)),
    h(
      "dl",
      { class: "facts" },
      fact("Maintain by", plan.maintain_by, `at a risk of ${sayPercent(plan.accepted_risk)}`),
      plan.maintain_by && fact("Last safe shutdown", plan.last_shutdown),
      fact("Cheapest cleaning", plan.cheapest_date, cost),
    ),
    h("ol", { class: "shutdowns", "aria-label": "Shutdowns" }, tiles),
  );
}

/** The next few, or those around the last safe one where that lies further off. */
function shown({ shutdowns, last_shutdown: last, maintain_by: due }) {
  const known = shutdowns.filter((one) => one.p_fail != null);
  const end = due ? known.findIndex((one) => one.shutdown === last) + 3 : 0;
  const start = Math.max(Math.min(end, known.length) - NEXT_SHUTDOWNS, 0);
  return known.slice(start, start + NEXT_SHUTDOWNS);
}

function risk({ shutdown, p_fail: chance, is_lower_bound: isBound }, plan) {
  const bound = chance < 1e-5 ? "unknown" : `at least ${sayChance(chance)}`;
  return h(
    "li",
    { class: shutdown === plan.last_shutdown && plan.maintain_by && "chosen" },
    h("small", null, sayDate(toSeconds(shutdown), 30 * DAY)),
    h("strong", null, isBound && chance <= 0.99 ? bound : sayChance(chance)),
    flag(verdictOn(toSeconds(shutdown), chance, plan)),
  );
}

function verdictOn(time, chance, { last_shutdown: last, maintain_by: due, accepted_risk: risk }) {
  if (last && time <= toSeconds(last)) return { word: "In time", tone: "good", shape: "tick" };
  return chance > risk || (due && time > toSeconds(due))
    ? { word: "Too late", tone: "danger", shape: "cross" }
    : { word: "Not sure", tone: "quiet", shape: "dots" };
}

function when(date, plan) {
  const ahead = toSeconds(date) - toSeconds(plan.time);
  if (ahead <= 0 && plan.status !== "stale") return "Now";
  return sayDate(toSeconds(date), Math.min(Math.max(ahead, HOUR), YEAR));
}
