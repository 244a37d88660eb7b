// Keeps asking the monitor, and says plainly when what is on show is no longer live.

import { patch } from "./dom.js";
import { sayDate } from "./format.js";
import { flag, notice } from "./status.js";

const LIVE = { word: "Live", tone: "good", shape: "tick" };
const IDLE = { word: "No new data", tone: "caution", shape: "triangle" };
const REFUSED = { word: "Not shown", tone: "caution", shape: "triangle" };
const OFFLINE = { word: "Offline", tone: "danger", shape: "cross" };
const EVERY_MS = 1500;
const TIMEOUT_MS = 15000;
let timer;
let turn = 0;
let lastContact = null;

/** Load `page.url` into the page now and from then on, in place of any other page. */
export async function follow(page) {
  clearTimeout(timer);
  const [mine, began] = [++turn, performance.now()];
  const answers = await Promise.all([fetchJson(page.url), fetchJson("api/status")]).catch(
    () => null,
  );
  if (mine !== turn) return;
  // A slow answer means a busy monitor, whose time is better spent on samples.
  const pause = answers
    ? Math.min(Math.max(EVERY_MS, 5 * (performance.now() - began)), 10000)
    : EVERY_MS;
  timer = setTimeout(() => whenVisible(() => mine === turn && follow(page)), pause);
  if (!answers) return showLoss();
  const [data, { problem, notice: banner }] = answers;
  lastContact = Date.now() / 1000;
  document.getElementById("notice").textContent = banner ?? "";
  if (data.error) return showState(REFUSED, data.error);
  if (problem) showState(IDLE, `The monitor is taking in no samples. ${problem}`);
  else showState(LIVE);
  page.show(data);
}

export async function fetchJson(url, options) {
  // An address that holds a password is refused by fetch, though the browser has kept the password.
  const address = new URL(url, location.origin + location.pathname);
  return (await fetch(address, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) })).json();
}

function whenVisible(action) {
  if (document.hidden) document.addEventListener("visibilitychange", action, { once: true });
  else action();
}

function showLoss() {
  const age = lastContact
    ? ` What you see is from ${sayDate(lastContact, 0)}, and may be out of date.`
    : "";
  showState(OFFLINE, `The connection to the monitor is lost.${age} Trying again.`);
}

function showState(state, trouble) {
  document.body.classList.toggle("outdated", state === OFFLINE);
  patch(document.getElementById("connection"), flag(state));
  patch(document.getElementById("trouble"), trouble && notice(state, trouble));
}
