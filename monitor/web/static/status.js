// How a state is shown: with a word and a shape, so that none rests on colour alone.

import { h } from "./dom.js";

const RING = "M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5z";
const SHAPES = {
  cross: "M5.4 1.75h5.2l3.65 3.65v5.2l-3.65 3.65H5.4L1.75 10.6V5.4zM6 6l4 4m0-4-4 4",
  slope: "M1.75 4l4.25 4.5 2.75-2.5 5.5 6m0-4v4h-4",
  triangle: "M8 2l6.5 11.5h-13zM8 6.5v3m0 2v.01",
  tick: `${RING}M5.3 8.2l1.9 1.9 3.5-4`,
  dots: `${RING}M5.2 8v.01M8 8v.01M10.8 8v.01`,
  slash: `${RING}M3.7 12.3l8.6-8.6`,
  clock: `${RING}M8 4.75V8l2.25 1.5`,
  note: `${RING}M8 7.5v3.5M8 5v.01`,
};

/** In order of urgency. */
export const STATUSES = {
  failed: { word: "Failed", tone: "danger", shape: "cross" },
  degrading: { word: "Degrading", tone: "caution", shape: "slope" },
  stale: { word: "Stale", tone: "silent", shape: "slash" },
  learning: { word: "Learning", tone: "forecast", shape: "dots" },
  waiting: { word: "Waiting", tone: "quiet", shape: "clock" },
  stable: { word: "Stable", tone: "good", shape: "tick" },
};

export function icon(shape) {
  const attributes = { class: "icon", viewBox: "0 0 16 16", "aria-hidden": "true" };
  return h("svg", attributes, h("path", { d: SHAPES[shape] }));
}

export function badge(status) {
  const { word, tone, shape } = STATUSES[status];
  return h("span", { class: `badge ${tone}` }, icon(shape), word);
}

export function flag({ word, tone, shape }, text = word) {
  return h("span", { class: `flag ${tone}` }, icon(shape), text);
}

export function notice({ tone, shape }, ...content) {
  return h("p", { class: `notice ${tone}` }, icon(shape), h("span", null, content));
}
