// One forecast in plain words: what is expected, how sure that is, and what to do by when.

import { h } from "./dom.js";
import { sayAmount, sayChance, sayDuration, sayName, sayPercent, sayTime } from "./format.js";

const HORIZON_UNITS = { s: "second", min: "minute", h: "hour", d: "day", w: "week", y: "year" };

/** A short answer and its uncertainty, for a row of the fleet, and a headline for the asset. */
export function sayLife(row) {
  const { status, rul_p05_s: soonest, rul_p50_s: likely, rul_p95_s: latest } = row;
  if (status === "failed" || likely === 0) {
    return { short: "None left", headline: "It has reached its limit", sure: "" };
  }
  if (row.flags?.includes("no-crack-stated")) {
    return { short: "Load only", headline: "Only its load is watched", sure: "" };
  }
  if (soonest == null && row.rul_note !== "never reached") {
    return status === "stable"
      ? { short: "No trend", headline: "No sign of degradation", sure: "" }
      : { short: "Not known yet", headline: "Too early to forecast", sure: "" };
  }
  if (soonest == null) {
    return { short: "No failure in sight", headline: "No failure in sight", sure: "" };
  }
  const atLeast = `95\u00a0% sure to last at least ${sayDuration(soonest)}`;
  if (likely == null) {
    return { short: "May never fail", headline: "It may never reach its limit", sure: atLeast };
  }
  return {
    short: `${sayDuration(likely)} left`,
    headline: `Likely to reach its limit in ${sayDuration(likely)}`,
    sure:
      latest == null
        ? atLeast
        : `90\u00a0% sure: ${sayDuration(soonest)} to ${sayDuration(latest)}`,
  };
}

export function sayDeadline(row) {
  if (row.status === "failed" || row.rul_p50_s === 0) return "Now";
  return row.maintain_by == null ? null : sayTime(row.maintain_by, row.rul_p05_s ?? Infinity);
}

/** The reasons for which a forecast deserves less trust than usual. */
export function sayCautions({ why }) {
  const briefs = why.filter(({ flag }) => flag).map(({ brief }) => brief);
  return briefs.length > 0 && `Take care: ${briefs.join("; ")}`;
}

/** `subject` names the failure mode, on an asset that has several. */
export function verdict(mode, risk, subject) {
  const row = mode.forecast;
  const { headline, sure } = sayLife(row);
  return h(
    "div",
    { class: "card verdict" },
    h(
      "div",
      { class: "answer" },
      subject && h("p", { class: "eyebrow" }, subject),
      h("h2", null, headline),
      sure && h("p", null, `${sure}.`),
      row.lives > 0 &&
        row.status === "degrading" &&
        h("p", { class: "muted" }, `Rests on ${row.lives} past ${row.lives > 1 ? "lives" : "life"}.`),
    ),
    h("dl", { class: "facts" }, deadlineFact(row, risk), healthFact(mode), chanceFact(row)),
    reasons(mode),
    mode.assumptions.length > 0 &&
      h("p", { class: "assumed muted" }, `Basis: ${mode.assumptions.join(" ")}`),
  );
}

function reasons({ why, forecast: { held_since: held } }) {
  const items = why.map(({ status, flag, sentence }) =>
    h("li", null, h("strong", { class: flag && "caution" }, `${sayName(flag ?? status)}. `), sentence),
  );
  if (held != null) items.push(h("li", null, `No reading has counted since ${sayTime(held)}.`));
  return items.length > 0 && h("ul", { class: "why" }, items);
}

function fact(label, value, detail) {
  return h("div", null, h("dt", null, label), h("dd", null, value, h("small", null, detail)));
}

function deadlineFact(row, risk) {
  const deadline = sayDeadline(row);
  if (deadline === "Now") return fact("Maintenance", "Due now");
  // In a log of elapsed time it would pass for a span from now.
  const since = typeof row.maintain_by === "number" && h("span", null, "from the start of the log");
  const keeps = h("span", null, `keeps the risk under ${sayPercent(risk)}`);
  return deadline && fact("Maintain by", deadline, [since, keeps]);
}

function healthFact({ forecast: row, health_name: name, limit }) {
  if (row.health == null) return null;
  const against = limit != null && `the limit is ${sayAmount(limit, row.health_unit)}`;
  return fact(name, sayAmount(row.health, row.health_unit), against);
}

function chanceFact(row) {
  const [longest, ...others] = Object.entries(row)
    .filter(([name, chance]) => name.startsWith("p_fail_") && chance != null)
    .map(([name, chance]) => [sayHorizon(name.slice("p_fail_".length)), chance])
    .reverse();
  if (!longest || row.status === "failed") return null;
  const rest = others.map(([horizon, chance]) =>
    h("span", null, `${sayChance(chance)} in ${horizon}`),
  );
  return fact(`Chance of failure in ${longest[0]}`, sayChance(longest[1]), rest);
}

function sayHorizon(label) {
  const [, count, unit] = label.match(/^([\d.]*)(.*)$/);
  const word = HORIZON_UNITS[unit] ?? (unit === "year" && unit);
  return word ? `${count}\u00a0${word}${count === "1" ? "" : "s"}` : `${count}\u00a0${unit}`;
}
