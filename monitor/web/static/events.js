// What fires now, and what has happened.

import { h } from "./dom.js";
import { sayName, sayTime, sayUnit } from "./format.js";
import { distinctTrouble, eventStyle, icon } from "./status.js";

export function eventTitle(event) {
  const about = event.kind === "fault" && event.subject ? `: ${sayName(event.subject).toLowerCase()}` : "";
  return sayName(event.name) + about;
}

/** An alert's message is of the moment it fired, so only that of a fault is repeated here. */
export function firingNotices(firing) {
  return distinctTrouble(firing).filter((event) => event.kind !== "gap").map((event) => {
    const { word, tone, shape } = eventStyle(event);
    return h("p", { class: `notice ${tone}` }, icon(shape),
      h("span", null,
        h("strong", null, `${eventTitle(event)}. `),
        event.kind !== "alert" && `${sayUnit(event.message)} `,
        h("span", { class: "muted" }, `${word} since ${sayTime(event.time)}.`)));
  });
}

export function eventList(events) {
  if (!events.length) return h("p", { class: "card empty" }, "No alerts, faults or cleanings in this period.");
  return h("ol", { class: "card events" }, events.map((event) => {
    const { word, tone, shape } = eventStyle(event);
    return h("li", null,
      h("time", { class: "muted" }, sayTime(event.time)),
      h("span", { class: `flag ${tone}` }, icon(shape), word),
      h("span", null, h("strong", null, `${eventTitle(event)}. `), sayUnit(event.message)));
  }));
}
