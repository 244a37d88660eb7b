// The values under a chart's cursor, which a pointer, a finger or the arrow keys move.

import { sayValue } from "./axes.js";
import { h, patch } from "./dom.js";
import { sayTime } from "./format.js";
import { toneOf } from "./paint.js";

const KEY_STEPS = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity };

export function showReadout(box, plot, chart) {
  const { left } = plot.cursor;
  box.hidden = true;
  if (left < 0) return;
  const span = plot.scales.x.max - plot.scales.x.min;
  const at = plot.posToVal(left, "x");
  const slack = Math.abs(plot.posToVal(left + plot.over.clientWidth / 25, "x") - at);
  const say = (value) => sayValue(chart.y, value);
  const rows = [
    ...chart.lines.map((line, index) => {
      const n =
        line.style === "bars"
          ? line.x.findLastIndex((edge) => edge <= at)
          : nearest(line.x, at, slack);
      const name = line.since == null ? line.label : `From ${sayTime(line.since)}`;
      return line.y[n] != null && readoutRow(toneOf(line, index), name, say(line.y[n]));
    }),
    ...chart.bands.map((band) => {
      const n = nearest(band.x, at, slack);
      if (band.low[n] == null) return false;
      const upper = band.high[n] == null ? "or more" : `to ${say(band.high[n])}`;
      return readoutRow(band.tone, band.label, `${say(band.low[n])} ${upper}`);
    }),
  ].filter(Boolean);
  box.hidden = !rows.length;
  if (box.hidden) return;
  patch(box, h("strong", null, sayValue(chart.x, at, span)), rows);
  const fitsRight = left + 14 + box.offsetWidth < plot.over.clientWidth;
  box.style.left = `${fitsRight ? left + 14 : Math.max(left - 14 - box.offsetWidth, -40)}px`;
}

/** Move the cursor for a key, and tell whether the key was one for that. */
export function moveCursor(plot, event) {
  if (event.key === "Escape") plot.setCursor({ left: -10, top: -10 });
  if (!(event.key in KEY_STEPS) || event.altKey || event.metaKey) return false;
  const width = plot.over.clientWidth;
  const from = plot.cursor.left < 0 ? width / 2 : plot.cursor.left;
  const to = from + (KEY_STEPS[event.key] * width) / (event.shiftKey ? 10 : 60);
  plot.setCursor({ left: Math.min(Math.max(to, 0), width), top: 1 });
  return true;
}

function readoutRow(tone, label, value) {
  return h("div", null, h("span", { class: tone === "faint" ? "quiet" : tone }, label), " ", value);
}

/** The index of the value nearest to `at`, or -1 where `at` lies beyond all of them. */
function nearest(values, at, slack) {
  let [best, before, after] = [0, false, false];
  values.forEach((value, n) => {
    if (Math.abs(value - at) < Math.abs(values[best] - at)) best = n;
    before ||= value <= at + slack;
    after ||= value >= at - slack;
  });
  return before && after ? best : -1;
}
