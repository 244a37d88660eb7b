// What fires now, and what has happened.

import { h } from "./dom.js";
import { sayName, sayTime, sayUnit } from "./format.js";
import { flag, notice } from "./status.js";

const NOTE = "Note: ";
/** Gravest first. */
const SEVERITIES = {
  critical: { word: "Critical", tone: "danger", shape: "cross" },
  warning: { word: "Warning", tone: "caution", shape: "triangle" },
  info: { word: "Note", tone: "quiet", shape: "note" },
};

export function firingFlags(firing) {
  return gravestFirst(firing).map((event) =>
    flag(eventStyle(event), eventTitle(event) + (event.acknowledged ? " (acknowledged)" : "")),
  );
}

/** An alert's message is of the moment it fired, so only that of a fault is repeated here. */
export function firingNotices(firing) {
  return gravestFirst(firing)
    .filter((event) => event.kind !== "gap")
    .map((event) => {
      const style = eventStyle(event);
      const message = event.kind !== "alert" && `${sayUnit(event.message)} `;
      const since = h("span", { class: "muted" }, `${style.word} since ${sayTime(event.time)}.`);
      const alert = firing.find((other) => other.acknowledged && repeats(other, event));
      const seen = event.acknowledged ?? alert?.acknowledged;
      const title = h("strong", null, `${eventTitle(event)}. `);
      return notice(style, title, message, since, seen && ` Acknowledged ${sayTime(seen)}.`);
    });
}

export function eventList(events) {
  return events.length
    ? h("ol", { class: "card events" }, distinct(events).map(eventItem))
    : h("p", { class: "card empty" }, "No alerts, faults or cleanings in this period.");
}

function eventItem(event) {
  const when = h("time", { class: "muted" }, sayTime(event.time));
  const [said, ...note] = event.message.split(NOTE); // a note is shown as it was written
  const message = [sayUnit(said), ...note].join(NOTE);
  const what = h("span", null, h("strong", null, `${eventTitle(event)}. `), message);
  return h("li", null, when, flag(eventStyle(event)), what);
}

function eventTitle({ kind, name, subject }) {
  return sayName(name) + (kind === "fault" && subject ? `: ${sayName(subject).toLowerCase()}` : "");
}

function eventStyle({ kind, state, severity }) {
  if (state === "resolved") return { word: "Resolved", tone: "good", shape: "tick" };
  if (kind === "acknowledgement") return { word: "Seen", tone: "quiet", shape: "tick" };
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
  return events.filter(
    (event) => event.kind !== "alert" || !causes.some((cause) => repeats(event, cause)),
  );
}

function repeats(alert, cause) {
  return (
    alert.time === cause.time &&
    alert.severity === cause.severity &&
    alert.message.includes(cause.message)
  );
}
