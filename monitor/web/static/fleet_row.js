// One asset as a row of the fleet, with its remaining life on a scale that all rows share.

import { h } from "./dom.js";
import { firingFlags } from "./events.js";
import { DAY, HOUR, YEAR, sayAmount, sayName, sayTime } from "./format.js";
import { badge } from "./status.js";
import { sayCautions, sayDeadline, sayLife } from "./verdict.js";

const SCALE = { hour: HOUR, day: DAY, month: YEAR / 12, year: YEAR };
const [SHORTEST, LONGEST] = [HOUR / 3, 4 * YEAR];

export function fleetHead() {
  const scale = h(
    "svg",
    { class: "life", "aria-hidden": "true" },
    Object.entries(SCALE).map(([name, seconds]) => h("text", { x: across(seconds), y: 16 }, name)),
  );
  const titles = ["Asset", "Status", "Remaining life", scale, "Maintain by", "Alerts"];
  return h(
    "thead",
    null,
    h(
      "tr",
      null,
      titles.map((title) => h("th", { scope: "col" }, title)),
    ),
  );
}

/** `row` is the forecast of the asset's most urgent mode. */
export function fleetRow(row) {
  const { short, sure } = row.time ? sayLife(row) : { short: "No data yet" };
  const deadline = sayDeadline(row);
  const link = `#/assets/${encodeURIComponent(row.asset)}`;
  return h(
    "tr",
    { class: row.stale && "outdated" },
    h("th", { scope: "row" }, h("a", { href: link }, row.asset), h("small", null, sayHealth(row))),
    h("td", null, badge(row.status)),
    h(
      "td",
      { class: "dated" },
      h("strong", null, short),
      h("small", null, row.stale && row.time ? `Out of date: as of ${sayTime(row.time)}` : sure),
      row.flags && h("small", { class: "caution" }, sayCautions(row)),
    ),
    h("td", { class: "dated" }, lifeBar(row)),
    h("td", { class: "dated", "data-label": deadline && "Maintain by" }, deadline),
    h("td", null, firingFlags(row.firing)),
  );
}

function sayHealth({ mode, health, health_unit: unit }) {
  if (mode === "any") return "All causes";
  return mode && sayName(mode) + (health == null ? "" : ` · ${sayAmount(health, unit, 3)}`);
}

function lifeBar({ rul_p05_s: soonest, rul_p50_s: likely, rul_p95_s: latest }) {
  const ticks = Object.values(SCALE).map((seconds) =>
    h("line", { class: "tick", x1: across(seconds), x2: across(seconds), y1: 0, y2: "100%" }),
  );
  return h(
    "svg",
    { class: "life", "aria-hidden": "true" },
    ticks,
    soonest > 0 &&
      h("line", {
        class: "range",
        x1: across(soonest),
        x2: across(latest ?? Infinity),
        y1: "50%",
        y2: "50%",
      }),
    likely != null &&
      h("circle", { class: likely ? "forecast" : "danger", cx: across(likely), cy: "50%", r: 4 }),
  );
}

function across(seconds) {
  const share = Math.log(Math.max(seconds, SHORTEST) / SHORTEST) / Math.log(LONGEST / SHORTEST);
  return `${(3 + 94 * Math.min(share, 1)).toFixed(1)}%`;
}
