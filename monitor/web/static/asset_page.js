// One asset on the live page, over a period that buttons or a drag on a chart choose.

import { Actions } from "./actions.js";
import { AssetPanel } from "./asset.js";
import { h, patch } from "./dom.js";
import { DAY, YEAR, toSeconds } from "./format.js";

const PERIODS = {
  Recent: null,
  Day: DAY,
  Week: 7 * DAY,
  Month: YEAR / 12,
  Year: YEAR,
  All: Infinity,
};

export class AssetPage {
  #period = "Recent";
  #zoomed = null;
  #newest = null;
  #buttons = h("div", { class: "choices", role: "group", "aria-label": "Period" });
  #actions;
  #panel;
  #refresh;

  constructor(asset, refresh) {
    this.title = asset;
    this.#refresh = refresh;
    this.#actions = new Actions(asset, refresh);
    this.#panel = new AssetPanel({
      zoom: (range) => this.#zoom(range),
      tools: this.#buttons,
      actions: this.#actions.element,
    });
    this.#panel.element.hidden = true;
    this.element = h(
      "div",
      null,
      h("a", { class: "back", href: "#/" }, "← Fleet"),
      this.#panel.element,
    );
    this.#buttons.addEventListener("click", ({ target }) => {
      if (!target.value) return;
      this.#period = target.value;
      this.#zoom(null);
    });
  }

  get url() {
    const length = PERIODS[this.#period];
    const [from, to] =
      this.#zoomed ?? (length && this.#newest != null ? [this.#newest - length] : []);
    const times = Object.entries({ from, to }).filter(([, time]) => time != null);
    const query = times.map(
      ([key, time]) => `${key}=${new Date(1000 * Math.max(time, 0)).toISOString()}`,
    );
    return `api/asset?${[`id=${encodeURIComponent(this.title)}`, ...query].join("&")}`;
  }

  show(view) {
    this.#newest = view.modes.length ? toSeconds(view.modes[0].forecast.time) : null;
    this.#panel.element.hidden = false;
    this.#panel.show(view);
    this.#actions.show(view);
    patch(
      this.#buttons,
      this.#newest != null &&
        Object.keys(PERIODS).map((period) =>
          h(
            "button",
            { value: period, "aria-pressed": String(!this.#zoomed && period === this.#period) },
            period,
          ),
        ),
    );
  }

  close() {
    this.#panel.close();
  }

  /** Fetch a span of the past in full detail. A span of the future is left to the chart itself. */
  #zoom(range) {
    if (range && range[0] >= this.#newest) return false;
    this.#zoomed = range && [range[0], range[1] < this.#newest ? range[1] : null];
    this.#refresh();
    return range !== null;
  }
}
