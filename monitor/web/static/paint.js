// What a chart shows besides uPlot's lines: bands, bars, dots, marks and failure windows.

const SERIES_TONES = ["forecast", "caution", "good", "silent", "danger", "main"];
export const CHART_FONT = "Inter, system-ui, sans-serif";

export function colour(tone) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${tone}`).trim();
}

export function toneOf(line, index) {
  return line.tone ?? SERIES_TONES[index % SERIES_TONES.length];
}

export function paintBelow(plot, chart) {
  onCanvas(plot, (canvas) => {
    for (const mark of chart.y_marks) if (mark.shade) shade(canvas, mark);
    for (const band of chart.bands) paintBand(canvas, band);
    chart.lines.forEach((line, n) => {
      if (line.style === "bars") paintBars(canvas, line, toneOf(line, n));
    });
  });
}

export function paintAbove(plot, chart) {
  onCanvas(plot, (canvas) => {
    chart.lines.forEach((line, n) => paintDots(canvas, line, toneOf(line, n)));
    for (const mark of chart.y_marks) paintLevel(canvas, mark);
    for (const window of chart.windows) paintWindow(canvas, window);
  });
  onCanvas(plot, (canvas) => paintMoments(canvas, chart.x_marks), { clip: false });
}

/** Calls `paint` with a context in CSS pixels whose origin is the corner of the plotting area. */
function onCanvas(plot, paint, { clip = true } = {}) {
  const { ctx, bbox } = plot;
  const ratio = uPlot.pxRatio;
  const [width, height] = [bbox.width / ratio, bbox.height / ratio];
  const place = (key, value) => {
    const { distr, min } = plot.scales[key];
    const pixels = plot.valToPos(distr === 3 && value <= 0 ? min / 10 : value, key);
    return Math.min(Math.max(pixels, -1e5), 1e5);
  };
  ctx.save();
  ctx.translate(bbox.left, bbox.top);
  ctx.scale(ratio, ratio);
  if (clip) ctx.clip(new Path2D(`M0 0h${width}v${height}H0z`));
  ctx.font = `600 11.5px ${CHART_FONT}`;
  paint({ ctx, width, height, x: (value) => place("x", value), y: (value) => place("y", value) });
  ctx.restore();
}

function fill(ctx, tone, opacity, path) {
  Object.assign(ctx, { fillStyle: colour(tone), globalAlpha: opacity });
  ctx.fill(new Path2D(path));
  ctx.globalAlpha = 1;
}

function stroke(ctx, tone, path, { width = 1, dash = [] } = {}) {
  Object.assign(ctx, { strokeStyle: colour(tone), lineWidth: width, lineCap: "round" });
  ctx.setLineDash(dash);
  ctx.stroke(new Path2D(path));
}

function label(ctx, tone, text, x, y, align) {
  Object.assign(ctx, { textAlign: align, textBaseline: "alphabetic" });
  ctx.fillStyle = colour(tone === "faint" ? "quiet" : tone);
  ctx.fillText(text, x, y);
}

function circle(x, y, radius) {
  return `M${x - radius} ${y}a${radius} ${radius} 0 1 0 0-.01z`;
}

function shade({ ctx, width, height, y }, mark) {
  fill(ctx, mark.tone, 0.07, `M0 ${y(mark.at)}h${width}V${mark.shade > 0 ? 0 : height}H0z`);
}

function paintBand({ ctx, x, y }, band) {
  const runs = [[]];
  band.x.forEach((_, n) => (band.low[n] == null ? runs.push([]) : runs.at(-1).push(n)));
  const outlines = runs
    .filter((run) => run.length)
    .map((run) => {
      const top = run.map((n) => `${x(band.x[n])} ${band.high[n] == null ? -1 : y(band.high[n])}`);
      const bottom = run.map((n) => `${x(band.x[n])} ${y(band.low[n])}`).reverse();
      return `M${[...top, ...bottom].join("L")}z`;
    });
  fill(ctx, band.tone, 0.18, outlines.join(""));
}

function paintBars({ ctx, height, x, y }, line, tone) {
  const bars = line.y.map((value, n) => {
    const [left, right] = [x(line.x[n]), x(line.x[n + 1])];
    return value
      ? `M${left} ${y(value)}H${Math.max(right - 1, left + 0.5)}V${height}H${left}z`
      : "";
  });
  fill(ctx, tone, 0.7, bars.join(""));
}

/** A point with no neighbour would be invisible as a line, so it gets a dot too. */
function paintDots({ ctx, x, y }, line, tone) {
  if (line.style === "bars") return;
  const dotted = (n) => line.style === "dots" || (line.y[n - 1] == null && line.y[n + 1] == null);
  const radius = line.style === "dots" ? 2.75 : 1.5;
  const dots = line.y.map((value, n) =>
    value != null && line.x[n] != null && dotted(n) ? circle(x(line.x[n]), y(value), radius) : "",
  );
  fill(ctx, tone, 0.75, dots.join(""));
}

function paintLevel({ ctx, width, y }, mark) {
  const level = y(mark.at);
  stroke(ctx, mark.tone, `M0 ${level}h${width}`, { dash: mark.shade ? [] : [3, 4] });
  const below = mark.shade < 0 || level < 18;
  const [x, align] = mark.shade ? [8, "left"] : [width - 6, "right"];
  label(ctx, mark.tone, mark.label, x, level + (below ? 15 : -6), align);
}

function paintWindow({ ctx, width, x, y }, { y: level, low, middle, high }) {
  const end = high == null ? width + 9 : x(high);
  stroke(ctx, "danger", `M${x(low)} ${y(level)}H${end}`, { width: 5 });
  if (middle == null) return;
  fill(ctx, "card", 1, circle(x(middle), y(level), 7.5));
  fill(ctx, "danger", 1, circle(x(middle), y(level), 5.5));
}

/** Labels stand above the chart. One that would cover another moves aside, or is left out. */
function paintMoments({ ctx, width, height, x }, marks) {
  const taken = [];
  const shown = marks.filter((mark) => x(mark.at) >= 0 && x(mark.at) <= width);
  const crowded = shown.length > width / 60;
  for (const mark of shown) {
    const at = Math.round(x(mark.at)) + 0.5;
    const minor = crowded && mark.tone === "good";
    stroke(ctx, mark.tone, `M${at} -3V${minor ? 4 : height}`, { dash: minor ? [] : [3, 4] });
    const size = ctx.measureText(mark.label).width;
    const left = [at - size / 2, at - 2, at + 2 - size].find(
      (edge) =>
        edge >= -24 &&
        edge + size <= width + 10 &&
        taken.every(([from, to]) => edge > to + 5 || edge + size < from - 5),
    );
    if (left === undefined || (minor && taken.some(([, , text]) => text === mark.label))) continue;
    taken.push([left, left + size, mark.label]);
    label(ctx, mark.tone, mark.label, left, -8, "left");
  }
}
