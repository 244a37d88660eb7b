// The range, ticks and wording of a chart's axis.

import {
  DAY,
  HOUR,
  YEAR,
  durationUnit,
  formatDate,
  formatNumber,
  intl,
  sayAmount,
  sayChance,
  sayDate,
  sayDuration,
  sayNumber,
  sayPercent,
  sayUnit,
} from "./format.js";

const COMPACT = { notation: "compact", maximumSignificantDigits: 7 };

/** The range that shows `values`, within what the axis asks for. */
export function axisRange(axis, values, margin) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value != null && (!axis.log || value > 0))
      [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high)
    [low, high] = axis.kind === "time" ? [Date.now() / 1000 - HOUR, Date.now() / 1000] : [1, 1];
  if (axis.log) {
    return [
      axis.low ?? 10 ** Math.floor(Math.log10(low)),
      axis.high ?? 10 ** Math.ceil(Math.log10(Math.max(high, 2 * low))),
    ];
  }
  const flat = high - low <= 1e-9 * Math.abs(high);
  const pad = flat ? (axis.kind === "time" ? 60 : Math.abs(high) / 10 || 1) : margin * (high - low);
  const floor = low >= 0 && axis.kind !== "time" ? 0 : -Infinity;
  const ceiling = axis.kind === "probability" ? 1 : Infinity;
  return [axis.low ?? Math.max(low - pad, floor), axis.high ?? Math.min(high + pad, ceiling)];
}

export function axisCaption(axis, [, high]) {
  if (axis.kind === "time") return `${axis.label} (local time, ${timeZone(high)})`;
  const unit = {
    duration: `${durationUnit(high)[0]}s`,
    probability: "%",
    number: sayUnit(axis.unit),
  }[axis.kind];
  return unit ? `${axis.label} (${unit})` : axis.label;
}

/** One value in full, on an axis that covers `span`. */
export function sayValue(axis, value, span) {
  if (axis.kind === "time") return sayDate(value, span / 30);
  if (axis.kind === "duration") return sayDuration(value, 3);
  if (axis.kind === "probability") return axis.log ? sayPercent(value) : sayChance(value);
  return sayAmount(value, axis.unit);
}

/** uPlot's `splits` and `values` for an axis, with about `space` pixels between ticks. */
export function ticks(axis, key, space) {
  if (axis.kind === "time")
    return { space, values: (_, splits, __, ___, step) => dateTicks(splits, step) };
  const sizeOf = (plot) => {
    if (axis.kind === "probability") return 0.01;
    return axis.kind === "duration" ? durationUnit(plot.scales[key].max)[1] : 1;
  };
  return {
    splits: (plot, _, low, high) => {
      const count = Math.max(
        plot.bbox[key === "x" ? "width" : "height"] / uPlot.pxRatio / space,
        3.5,
      );
      const size = sizeOf(plot);
      return (axis.log ? decades : roundSteps)(low / size, high / size, count).map(
        (tick) => tick * size,
      );
    },
    filter: (_, splits) => splits,
    values: (plot, splits) =>
      numberTicks(
        splits.map((value) => value / sizeOf(plot)),
        axis.log,
      ),
  };
}

/** Evenly spaced ticks get the same number of decimals. */
function numberTicks(values, log) {
  const decimals = Math.max(-Math.floor(Math.log10(values[1] - values[0]) + 1e-6), 0);
  const largest = Math.max(...values.map(Math.abs));
  if (largest >= 1e6 && largest < 1e15)
    return values.map((value) =>
      value < 1 && log ? sayNumber(value) : formatNumber(value, COMPACT),
    );
  if (log || !(decimals <= 5) || largest >= 1e15) return values.map((value) => sayNumber(value, 8));
  const digits = {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
    signDisplay: "negative",
  };
  return values.map((value) => formatNumber(value, digits));
}

function roundSteps(low, high, count) {
  const rough = (high - low) / count;
  if (!(rough > 0)) return [];
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.75);
  const first = Math.ceil(low / step - 1e-6);
  return Array.from(
    { length: Math.floor(high / step + 1e-6) - first + 1 },
    (_, n) => (first + n) * step,
  );
}

function decades(low, high, count) {
  const [first, last] = [Math.ceil(Math.log10(low) - 1e-6), Math.floor(Math.log10(high) + 1e-6)];
  if (last - first < 1) return roundSteps(low, high, count);
  const every = Math.ceil((last - first) / Math.max(1.5 * count, 1));
  return Array.from(
    { length: Math.floor((last - first) / every) + 1 },
    (_, n) => 10 ** (first + n * every),
  );
}

/** A second line gives the day or the year, where that changes. */
function dateTicks(splits, step) {
  const [day, year] = [{ day: "numeric", month: "short" }, { year: "numeric" }];
  const clock = { hour: "2-digit", minute: "2-digit", second: step < 60 ? "2-digit" : undefined };
  if (step > 0.99 * YEAR) return splits.map((time) => formatDate(time, year));
  const [fine, coarse] =
    step < DAY ? [clock, day] : [step < 28 * DAY ? day : { month: "short" }, year];
  return splits.map((time, n) => {
    const below = formatDate(time, coarse);
    const changed = n === 0 || below !== formatDate(splits[n - 1], coarse);
    return formatDate(time, fine) + (changed ? `\n${below}` : "");
  });
}

function timeZone(seconds) {
  const parts = intl(Intl.DateTimeFormat, undefined, { timeZoneName: "short" }).formatToParts(
    1000 * seconds,
  );
  return parts.find((part) => part.type === "timeZoneName").value;
}
