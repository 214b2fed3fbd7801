// Polls the monitor, and takes every live value off the page as soon as it may be old.

import { showAlarms, showLimits, showTiles } from "./battery.js";
import { showCells } from "./cells.js";
import { followPointer, showHistory } from "./charts.js";
import { show } from "./dom.js";
import { showAbout, showEvents, showFrames, showRecordings } from "./logs.js";
import { showSummary } from "./summary.js";
import { learnAlarmWords, moment } from "./words.js";

const STATUS_LIFETIME_MS = 4000;

const CONNECTING = { kind: "connecting", tone: "idle", title: "Connecting", reason: "" };
// A hidden page is not kept up, so its title and its preview must not claim a state.
const PAUSED = { kind: "paused", tone: "idle", title: "Paused while hidden", reason: "" };
const UNREADABLE = {
  kind: "unreadable",
  tone: "bad",
  title: "This page cannot show the bridge's status",
  reason: "Reload it. If that does not help, upgrade bms-bridge and bms-monitor together.",
};
const MONITOR_GONE = {
  kind: "monitor-gone",
  tone: "bad",
  title: "The monitor is not answering",
  reason: "Nothing here is live. The bridge may well be running: check the network, " +
    "and that bms-monitor runs.",
};
const BRIDGE_GONE = {
  kind: "bridge-gone",
  tone: "bad",
  title: "The bridge is not running or not answering",
};

let status = null;
let outage = CONNECTING;
let frames = [];
// When the request for `status` was made. On the wall clock, which goes on while a phone sleeps.
let askedAt = 0;
let span = "hour";

function showLive() {
  document.body.dataset.state = status?.state ?? outage.kind;
  const pill = document.getElementById("liveness");
  pill.className = `pill ${status ? "good" : outage.tone}`;
  const since = askedAt > 0 ? ` since ${moment(askedAt / 1000)}` : "";
  show("liveness", status ? "Live" : outage.tone === "bad" ? `Not live${since}` : outage.title);
  showSummary(status, outage);
  showTiles(status);
  showLimits(status);
  showAlarms(status);
  showCells(status);
  showFrames(status, frames);
}

function lose(why) {
  [status, outage, frames] = [null, why, []];
  showLive();
}

async function get(path) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), STATUS_LIFETIME_MS);
  try {
    const response = await fetch(path, { signal: abort.signal });
    return { ok: response.ok, body: await response.json() };
  } catch {
    return { ok: false, body: null };
  } finally {
    clearTimeout(timer);
  }
}

async function refreshStatus() {
  const asked = Date.now();
  const [answer, traffic] = await Promise.all([get("api/status"), get("api/frames")]);
  if (document.hidden) {
    return;
  }
  if (!answer.ok || Date.now() - asked > STATUS_LIFETIME_MS) {
    const { state, reason } = answer.body ?? {};
    lose(state === "unreachable" ? { ...BRIDGE_GONE, reason } : MONITOR_GONE);
    return;
  }
  [status, frames, askedAt] = [answer.body, traffic.body?.frames ?? [], asked];
  try {
    showLive();
  } catch (error) {
    // The parts not reached would otherwise keep their old values.
    lose(UNREADABLE);
    throw error;
  }
}

async function refreshHistory() {
  const wanted = span;
  const { ok, body } = await get(`api/history/${wanted}`);
  if (ok && wanted === span) {
    showHistory(body);
  }
}

const refresher = (path, use) => async () => {
  const { ok, body } = await get(path);
  if (ok) {
    use(body);
  }
};

// A hidden page asks for nothing, and a slow answer delays the next question.
function repeat(task, periodMs) {
  let timer = null;
  let busy = false;
  const run = async () => {
    if (busy || document.hidden) {
      return;
    }
    clearTimeout(timer);
    busy = true;
    try {
      await task();
    } finally {
      busy = false;
      timer = setTimeout(run, periodMs);
    }
  };
  document.addEventListener("visibilitychange", run);
  run();
}

function dropOldStatus() {
  if (status && Math.abs(Date.now() - askedAt) > STATUS_LIFETIME_MS) {
    lose(MONITOR_GONE);
  }
}

const buttons = document.querySelectorAll("[data-span]");
for (const button of buttons) {
  button.addEventListener("click", () => {
    span = button.dataset.span;
    buttons.forEach((other) => other.setAttribute("aria-pressed", other === button));
    refreshHistory();
  });
}

showLive();
followPointer();
document.addEventListener("visibilitychange", () => lose(document.hidden ? PAUSED : CONNECTING));
setInterval(dropOldStatus, 500);
repeat(refresher("api/monitor", (monitor) => {
  learnAlarmWords(monitor.alarm_words);
  showAbout(monitor);
}), 5000);
repeat(refreshStatus, 1000);
repeat(refreshHistory, 5000);
repeat(refresher("api/events", showEvents), 2000);
repeat(refresher("api/recordings", (list) => showRecordings(list, status)), 3000);
