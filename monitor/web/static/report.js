// Adds the charts and the assets to a report.

import { AssetPanel } from "./asset.js";
import { ChartGrid } from "./chart.js";

const report = JSON.parse(document.getElementById("data").textContent);
document.querySelectorAll("[data-section]").forEach((element, n) => {
  new ChartGrid(element).show(report.charts[n]);
});
for (const view of report.assets) {
  const panel = new AssetPanel();
  document.getElementById("assets").before(panel.element);
  panel.show(view);
}
