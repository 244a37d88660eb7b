// One asset: its verdicts, charts and events. The page updates it; a report draws it once.

import { ChartGrid } from "./chart.js";
import { detailFacts, detailTables } from "./details.js";
import { h, patch } from "./dom.js";
import { eventList, firingNotices } from "./events.js";
import { sayDuration, sayName, sayTime, toSeconds } from "./format.js";
import { STATUSES, badge, notice } from "./status.js";
import { verdict } from "./verdict.js";

export class AssetPanel {
  #heading = h("header", { class: "heading" });
  #notices = h("div", { class: "notices" });
  #modes = h("div", { class: "stack" });
  #modeParts = [];
  #readings;
  #readingsSection;
  #events = h("div");
  #zoom;

  /** `zoom(from, to)` takes over dragging on a chart of dates. `tools` go beside the name,
   * and `actions` under the alerts. */
  constructor({ zoom, tools, actions } = {}) {
    this.#zoom = zoom;
    this.#readings = new ChartGrid(h("div", { class: "charts compact" }), zoom);
    this.#readingsSection = h(
      "section",
      null,
      h("h2", null, "Sensor readings"),
      this.#readings.element,
    );
    this.element = h(
      "article",
      { class: "asset stack" },
      h("div", { class: "titlebar" }, this.#heading, tools),
      this.#notices,
      actions,
      this.#modes,
      this.#readingsSection,
      h("section", null, h("h2", null, "Events"), this.#events),
    );
  }

  show(view) {
    const row = view.modes[0]?.forecast;
    const at = typeof row?.time === "number" ? "at" : "as of";
    patch(
      this.#heading,
      h(
        "div",
        null,
        h("div", { class: "named" }, h("h1", null, view.asset), badge(view.status)),
        row && h("p", { class: "muted" }, `Forecast ${at} ${sayTime(row.time)}`),
      ),
    );
    patch(
      this.#notices,
      view.status === "stale" && staleNotice(view),
      firingNotices(view.firing),
      view.waiting.map(waitingNotice),
      !row &&
        h(
          "p",
          { class: "card empty" },
          "No forecast yet. The first comes once its sensors report.",
        ),
    );
    this.element.classList.toggle("outdated", view.status === "stale");
    this.#showModes(view);
    this.#readingsSection.hidden = !view.readings.length;
    this.#readings.show(view.readings);
    patch(this.#events, eventList(view.events));
  }

  close() {
    this.#readings.show([]);
    for (const { grid } of this.#modeParts) grid.show([]);
  }

  #showModes({ modes, accepted_risk: risk }) {
    while (this.#modeParts.length < modes.length) {
      const part = {
        words: h("div", { class: "stack" }),
        grid: new ChartGrid(h("div", { class: "charts" }), this.#zoom),
        tables: h("div", { class: "tables" }),
      };
      this.#modes.append(
        h("section", { class: "stack" }, part.words, part.grid.element, part.tables),
      );
      this.#modeParts.push(part);
    }
    this.#modeParts.forEach(({ words, grid, tables }, n) => {
      const name = modes[n]?.forecast.mode;
      const subject =
        modes.length > 1 && name && (name === "any" ? "All causes together" : sayName(name));
      const details = modes[n]?.details;
      patch(words, name && verdict(modes[n], risk, subject), detailFacts(details?.facts));
      patch(tables, detailTables(details?.tables));
      grid.show(modes[n]?.charts ?? []);
    });
  }
}

function waitingNotice({ action, time, note }) {
  const fact = h("strong", null, `${sayName(action)}, ${sayTime(time)}. `);
  const effect = "This is recorded, and takes effect when the readings reach that time.";
  return notice(STATUSES.waiting, fact, effect, note && ` Note: ${note}`);
}

function staleNotice({ heard, modes }) {
  const silence = heard && sayDuration(Math.max(Date.now() / 1000 - toSeconds(heard), 0));
  const fact = heard ? `No data for ${silence}, since ${sayTime(heard)}. ` : "No data has come. ";
  const advice = modes.length
    ? "The forecast below is the last one made, and is out of date."
    : "Check its topics and sensors.";
  return notice(STATUSES.stale, h("strong", null, fact), advice);
}
