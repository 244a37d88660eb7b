// Numbers, durations and dates as people say them. Times are Unix seconds.

export const HOUR = 3600;
export const DAY = 24 * HOUR;
export const YEAR = 365.25 * DAY;
const SPANS = [
  ["year", YEAR, 2 * YEAR],
  ["month", YEAR / 12, 100 * DAY],
  ["day", DAY, 2 * DAY],
  ["hour", HOUR, 2 * HOUR],
  ["minute", 60, 120],
  ["second", 1, 0],
];
const formats = new Map();

/** An `Intl` format takes far longer to make than to use. */
export function intl(Format, locale, options) {
  const key = Format.name + JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Format(locale, options));
  return formats.get(key);
}

export function formatNumber(value, options) {
  return intl(Intl.NumberFormat, "en", options).format(value);
}

export function sayNumber(value, digits = 4) {
  const size = Math.abs(value);
  if (size && (size < 1e-5 || size >= 1e12))
    return Number(value.toPrecision(digits)).toExponential();
  const whole = Math.min(Math.floor(Math.log10(size || 1)) + 1, 21);
  return formatNumber(value, { maximumSignificantDigits: Math.max(digits, whole) });
}

export function sayUnit(unit) {
  return unit.replaceAll("^2", "²").replaceAll("^3", "³");
}

export function sayAmount(value, unit, digits) {
  return `${sayNumber(value, digits)}\u00a0${sayUnit(unit)}`.trim();
}

/** The name and size of the unit in which to give a duration of about `seconds`. */
export function durationUnit(seconds) {
  return SPANS.find(([, , from]) => Math.abs(seconds) >= from) ?? SPANS.at(-1);
}

export function sayDuration(seconds, digits = 2) {
  if (seconds > 1000 * YEAR) return "over 1,000\u00a0years";
  const [name, size] = durationUnit(seconds);
  const count = sayNumber(seconds / size, digits);
  return `${count}\u00a0${name}${count === "1" ? "" : "s"}`;
}

export function sayPercent(share) {
  return sayAmount(100 * share, "%", 2);
}

/** Never rounded to certainty either way. */
export function sayChance(probability) {
  if (probability > 0.99) return "over 99\u00a0%";
  return probability < 1e-5 ? "under 0.001\u00a0%" : sayPercent(probability);
}

export function formatDate(seconds, options) {
  const format = intl(Intl.DateTimeFormat, undefined, options);
  return Math.abs(seconds) < 8e12 ? format.format(1000 * seconds) : "never";
}

/** A local date, as exact as a span of `scale` seconds calls for. */
export function sayDate(seconds, scale = DAY) {
  if (scale > 3 * YEAR) return formatDate(seconds, { month: "long", year: "numeric" });
  const day = { day: "numeric", month: "short" };
  if (scale > 60 * DAY) return formatDate(seconds, { ...day, year: "numeric" });
  const near = Math.abs(seconds - Date.now() / 1000) < YEAR / 4;
  Object.assign(day, near ? { weekday: "short" } : { year: "numeric" });
  if (scale > 7 * DAY) return formatDate(seconds, day);
  return formatDate(seconds, {
    ...day,
    hour: "2-digit",
    minute: "2-digit",
    second: scale < HOUR / 2 ? "2-digit" : undefined,
  });
}

/** A point in a log that counts from its start, to two units: 4 min 37 s. */
function sayElapsed(seconds) {
  const units = [
    ["d", DAY],
    ["h", HOUR],
    ["min", 60],
    ["s", 1],
  ];
  const n = units.findIndex(([, size]) => seconds >= 2 * size);
  if (n < 0 || n === units.length - 1) return sayAmount(seconds, "s");
  const [[large, size], [small, fine]] = units.slice(n);
  const rest = Math.floor((seconds % size) / fine);
  return sayAmount(Math.floor(seconds / size), large) + (rest ? ` ${sayAmount(rest, small)}` : "");
}

/** A row's time, which is ISO 8601, or seconds in a log that counts from its start. */
export function sayTime(cell, scale) {
  return typeof cell === "number" ? sayElapsed(cell) : sayDate(toSeconds(cell), scale);
}

export function toSeconds(cell) {
  return typeof cell === "number" ? cell : Date.parse(cell) / 1000;
}

/** A name such as `sensor-frozen` as words. */
export function sayName(name) {
  const words = name.replace(/[-_]/g, " ");
  return words.charAt(0).toUpperCase() + words.slice(1);
}
