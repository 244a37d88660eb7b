// Chooses the page from the address: #/ is the fleet, #/plan the plan, and #/assets/ID one asset.

import { AssetPage } from "./asset_page.js";
import { follow } from "./connection.js";
import { FleetPage } from "./fleet_page.js";
import { PlanPage } from "./plan_page.js";

const view = document.getElementById("view");
const fleet = new FleetPage(); // kept, so that its search survives a visit to an asset
let page = null;

function navigate() {
  const asset = location.hash.match(/^#\/assets\/(.+)/)?.[1];
  page?.close();
  if (asset) page = new AssetPage(decoded(asset), () => follow(page));
  else page = location.hash === "#/plan" ? new PlanPage() : fleet;
  for (const link of document.querySelectorAll(".top nav a")) {
    link.ariaCurrent = link.hash === (location.hash || "#/") ? "page" : null;
  }
  document.title = `${page.title} · Borewatch`;
  view.replaceChildren(page.element);
  follow(page);
}

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text; // typed by hand, with a bare %
  }
}

addEventListener("hashchange", () => {
  navigate();
  view.focus({ preventScroll: true });
  scrollTo(0, 0);
});
navigate();
