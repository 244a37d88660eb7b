// Draws the charts that monitor/web/charts.py describes, and keeps them fitted to the page.

import { axisCaption, axisRange, ticks } from "./axes.js";
import { h, patch } from "./dom.js";
import { CHART_FONT, colour, paintAbove, paintBelow, toneOf } from "./paint.js";
import { moveCursor, showReadout } from "./readout.js";

const figures = new Set();
const redrawAll = () => figures.forEach((figure) => figure.redraw());
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redrawAll);
// A canvas does not follow print styles, so the page takes them on while it prints.
for (const name of ["beforeprint", "afterprint"]) {
  addEventListener(name, () => {
    document.documentElement.classList.toggle("printing", name === "beforeprint");
    redrawAll();
  });
}

export class ChartGrid {
  #figures = [];
  #zoom;

  constructor(element, zoom) {
    this.element = element;
    this.#zoom = zoom;
  }

  show(charts) {
    for (const figure of this.#figures.splice(charts.length)) figure.close();
    while (this.#figures.length < charts.length) {
      this.#figures.push(new Figure(this.#zoom));
      this.element.append(this.#figures.at(-1).element);
    }
    // All take their places before any is drawn, or each would be drawn again at its new size.
    charts.forEach((chart, n) => this.#figures[n].element.classList.toggle("wide", chart.wide));
    charts.forEach((chart, n) => this.#figures[n].show(chart));
  }
}

class Figure {
  #head = h("figcaption");
  #yCaption = h("div", { class: "caption" });
  #area = h("div", { class: "plot", tabindex: 0, role: "group" });
  #xCaption = h("div", { class: "caption across" });
  #readout = h("div", { class: "readout", role: "status", hidden: "hidden" });
  #observer = new ResizeObserver(() => this.#plot?.setSize(this.#size()));
  #chart;
  #plot;
  #form;
  #zoom;
  #zoomed = null;

  constructor(zoom) {
    this.#zoom = zoom;
    this.element = h(
      "figure",
      { class: "card" },
      this.#head,
      this.#yCaption,
      this.#area,
      this.#xCaption,
    );
    this.#area.addEventListener(
      "keydown",
      (event) => moveCursor(this.#plot, event) && event.preventDefault(),
    );
    this.#area.addEventListener("blur", () => this.#plot.setCursor({ left: -10, top: -10 }));
    this.#area.addEventListener("dblclick", () => this.#zoomTo(null));
    this.#observer.observe(this.#area);
    figures.add(this);
  }

  show(chart) {
    this.#chart = chart;
    this.#area.setAttribute("aria-label", `Chart: ${chart.title}. The arrow keys read its values.`);
    patch(
      this.#head,
      h("h3", null, chart.title),
      legend(chart),
      chart.note && h("p", { class: "muted" }, chart.note),
    );
    const lines = chart.lines.map(({ label, style, tone }) => [label, style, tone]);
    const form = JSON.stringify([lines, chart.x.kind, chart.x.log, chart.y.kind, chart.y.log]);
    if (form === this.#form) return this.#plot.setData(this.#data());
    this.#form = form;
    this.redraw();
  }

  redraw() {
    this.#plot?.destroy();
    this.#plot = new uPlot(this.#options(), this.#data(), this.#area);
    this.#plot.over.append(this.#readout);
  }

  close() {
    figures.delete(this);
    this.#observer.disconnect();
    this.#plot?.destroy();
    this.element.remove();
  }

  #size() {
    return { width: this.#area.clientWidth || 600, height: this.#area.clientHeight || 240 };
  }

  /** uPlot draws the true lines. The first table only makes sure that it has an x range. */
  #data() {
    const tables = this.#chart.lines.map((line) => (isStroked(line) ? [line.x, line.y] : [[], []]));
    const [x, , ...columns] = uPlot.join([[this.#xRange(), [null, null]], ...tables]);
    const { log } = this.#chart.y;
    return [x, ...columns.map((column) => (log ? column.map((y) => (y <= 0 ? null : y)) : column))];
  }

  #xRange() {
    const { x, lines, bands } = this.#chart;
    const margin = lines.some((line) => line.style === "dots") ? 0.03 : 0;
    return (
      this.#zoomed ??
      axisRange(
        x,
        [...lines, ...bands].flatMap((series) => series.x),
        margin,
      )
    );
  }

  #yRange() {
    const { y, lines, bands, y_marks: marks } = this.#chart;
    const values = [
      lines.map((line) => line.y),
      bands.map((b) => [b.low, b.high]),
      marks.map((m) => m.at),
    ];
    const floor = lines.some((line) => line.style === "bars") ? [y.log ? 0.4 : 0] : [];
    return axisRange(y, [floor, values].flat(Infinity), 0.06);
  }

  #zoomTo(range) {
    if (this.#zoom && this.#chart.x.kind === "time" && this.#zoom(range)) return;
    this.#zoomed = range;
    this.#plot.setData(this.#data());
  }

  #options() {
    const { x, y, lines } = this.#chart;
    const axis = {
      stroke: colour("quiet"),
      font: `12px ${CHART_FONT}`,
      ticks: { show: false },
      gap: 6,
    };
    const grid = { stroke: colour("grid"), width: 1 };
    return {
      ...this.#size(),
      padding: [20, 24, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { setScale: false, dist: 8 } },
      scales: {
        x: { time: x.kind === "time", distr: x.log ? 3 : 1, range: () => this.#xRange() },
        y: { distr: y.log ? 3 : 1, range: () => this.#yRange() },
      },
      axes: [
        {
          ...axis,
          ...ticks(x, "x", 80),
          size: x.kind === "time" ? 40 : 24,
          lineGap: 1.3,
          grid: { show: false },
          border: { ...grid, show: true },
        },
        { ...axis, ...ticks(y, "y", 36), size: tickWidth, grid },
      ],
      series: [{}, ...lines.map(seriesStyle)],
      hooks: {
        drawAxes: [(plot) => paintBelow(plot, this.#chart)],
        draw: [(plot) => this.#finish(plot)],
        setCursor: [(plot) => showReadout(this.#readout, plot, this.#chart)],
        setSelect: [(plot) => this.#dragged(plot)],
      },
    };
  }

  #finish(plot) {
    paintAbove(plot, this.#chart);
    const { x, y } = plot.scales;
    this.#xCaption.textContent = axisCaption(this.#chart.x, [x.min, x.max]);
    this.#yCaption.textContent = axisCaption(this.#chart.y, [y.min, y.max]);
  }

  #dragged(plot) {
    const { left, width } = plot.select;
    plot.setSelect({ width: 0, height: 0 }, false);
    if (width > 0) this.#zoomTo([left, left + width].map((edge) => plot.posToVal(edge, "x")));
  }
}

function isStroked(line) {
  return line.style === "solid" || line.style === "dashed";
}

function seriesStyle(line, index) {
  return {
    stroke: colour(toneOf(line, index)),
    width: line.tone === "faint" ? 1 : 1.75,
    dash: line.style === "dashed" ? [6 * uPlot.pxRatio, 4 * uPlot.pxRatio] : [],
    points: { show: false },
    pxAlign: 0,
  };
}

function tickWidth(_, labels) {
  return 12 + 7.2 * Math.max(3, ...(labels ?? []).map((text) => text.length));
}

function legend({ lines, bands, windows }) {
  const entries = [
    ...lines.map((line, n) => [line.label, `${line.style} ${toneOf(line, n)}`]),
    ...bands.map((band) => [band.label, `band ${band.tone}`]),
    ...windows.map((window) => [window.label, "window danger"]),
  ].filter(([label], n, all) => label && all.findIndex(([other]) => other === label) === n);
  return (
    entries.length > 1 &&
    h(
      "ul",
      { class: "legend" },
      entries.map(([label, style]) => h("li", null, h("i", { class: style }), label)),
    )
  );
}
