// What fires now, and what has happened.

import { h } from "./dom.js";
import { sayName, sayTime, sayUnit } from "./format.js";
import { flag, notice } from "./status.js";

/** Gravest first. */
const SEVERITIES = {
  critical: { word: "Critical", tone: "danger", shape: "cross" },
  warning: { word: "Warning", tone: "caution", shape: "triangle" },
  info: { word: "Note", tone: "quiet", shape: "note" },
};

export function firingFlags(firing) {
  return gravestFirst(firing).map((event) => flag(eventStyle(event), eventTitle(event)));
}

/** An alert's message is of the moment it fired, so only that of a fault is repeated here. */
export function firingNotices(firing) {
  return gravestFirst(firing)
    .filter((event) => event.kind !== "gap")
    .map((event) => {
      const style = eventStyle(event);
      const message = event.kind !== "alert" && `${sayUnit(event.message)} `;
      const since = h("span", { class: "muted" }, `${style.word} since ${sayTime(event.time)}.`);
      return notice(style, h("strong", null, `${eventTitle(event)}. `), message, since);
    });
}

export function eventList(events) {
  return events.length
    ? h("ol", { class: "card events" }, distinct(events).map(eventItem))
    : h("p", { class: "card empty" }, "No alerts, faults or cleanings in this period.");
}

function eventItem(event) {
  const when = h("time", { class: "muted" }, sayTime(event.time));
  const what = h("span", null, h("strong", null, `${eventTitle(event)}. `), sayUnit(event.message));
  return h("li", null, when, flag(eventStyle(event)), what);
}

function eventTitle({ kind, name, subject }) {
  return sayName(name) + (kind === "fault" && subject ? `: ${sayName(subject).toLowerCase()}` : "");
}

function eventStyle({ kind, state, severity }) {
  if (state === "resolved") return { word: "Resolved", tone: "good", shape: "tick" };
  if (kind === "maintenance") return { word: "Done", tone: "good", shape: "tick" };
  return SEVERITIES[severity] ?? SEVERITIES.info;
}

function gravestFirst(firing) {
  const rank = (event) => Object.keys(SEVERITIES).indexOf(event.severity);
  return distinct(firing).sort((one, other) => rank(one) - rank(other));
}

/** Leaves out an alert that only repeats a fault or a silence. */
function distinct(events) {
  const causes = events.filter(({ kind }) => kind === "fault" || kind === "gap");
  const repeats = (alert, cause) =>
    alert.time === cause.time &&
    alert.severity === cause.severity &&
    alert.message.includes(cause.message);
  return events.filter(
    (event) => event.kind !== "alert" || !causes.some((cause) => repeats(event, cause)),
  );
}
