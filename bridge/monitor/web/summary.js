// The state in plain words, and battery → bridge → inverter.

import { h, icon, show } from "./dom.js";
import { alarmName, batteryName, duration, joined, known, plain, printable, sentence }
  from "./words.js";

const STATES = {
  waiting: { tone: "idle", title: "Waiting for the battery" },
  stopped: { tone: "bad", title: "Stopped: no charging or discharging" },
  silent: { tone: "bad", title: "Silent: nothing is sent to the inverter" },
};

// "bridging" covers much that an owner would not call well.
function bridgingVerdict({ battery, sent, links, heartbeats, dry_run: dryRun }) {
  const blocked = [
    sent?.charge_current_limit_a === 0 && "charging",
    sent?.discharge_current_limit_a === 0 && "discharging",
  ].filter(Boolean).join(" and ");
  if (battery?.protections?.length) {
    const names = battery.protections.map(alarmName).join(", ");
    return { tone: "bad", title: `Bridging, with a protection: ${names}` };
  }
  if (dryRun) {
    return { tone: "idle", title: "Dry run: nothing is really sent" };
  }
  if (!links?.inverter?.up) {
    return { tone: "bad", title: "Bridging, but the inverter link is down" };
  }
  if (battery?.warnings?.length) {
    const names = battery.warnings.map(alarmName).join(", ");
    return { tone: "warn", title: `Bridging, with a warning: ${names}` };
  }
  if (!heartbeats?.inverter?.present) {
    return { tone: "warn", title: "Bridging, but the inverter is not heard" };
  }
  if (blocked) {
    return { tone: "good", title: `Bridging, with ${blocked} paused` };
  }
  return { tone: "good", title: "Bridging: battery and inverter are talking" };
}

function verdictOf(status) {
  const verdict = status.state === "bridging"
    ? bridgingVerdict(status)
    : STATES[status.state] ?? { tone: "warn", title: plain(status.state) };
  return { ...verdict, reason: status.reason };
}

function linkHealth(status, side) {
  const link = status?.links?.[side];
  const heartbeat = status?.heartbeats?.[side];
  if (!link) {
    return { tone: "idle", title: "Unknown" };
  }
  const endpoint = printable(link.endpoint);
  if (side === "inverter" && status.dry_run) {
    return { tone: "idle", title: "Dry run" };
  }
  if (!link.up) {
    return { tone: "bad", title: plain(link.state), endpoint, detail: sentence(link.detail) };
  }
  if (!heartbeat?.present) {
    const title = known(heartbeat?.age_s)
      ? `Not heard for ${duration(heartbeat.age_s)}`
      : "Not heard yet";
    return { tone: "warn", title, endpoint };
  }
  return { tone: "good", title: side === "battery" ? "Data is fresh" : "Answering", endpoint };
}

function wire(side, { tone, title, endpoint, detail }) {
  return h("div.wire", { id: `${side}-link`, class: tone },
    h("b", title), h("i"), h("small", { title: endpoint }, endpoint), detail && h("p", detail));
}

function station(kind, tone, detail) {
  return h("div.station", { class: tone },
    h("span.badge", icon(kind)),
    h("div", h("b", plain(kind)), h("small", { id: `${kind}-detail` }, detail)));
}

// `outage` has a tone, a title and a reason while there is no status.
export function showSummary(status, outage) {
  const { tone, title, reason } = status ? verdictOf(status) : outage;
  document.getElementById("summary").className = `card summary ${tone}`;
  document.title = `${status ? plain(status.state) : title} · BMS Bridge`;
  show("verdict", h("span.mark", icon(tone)),
    h("div", h("h2", { id: "state" }, title), h("p", { id: "reason" }, sentence(reason))));

  const battery = linkHealth(status, "battery");
  const inverter = linkHealth(status, "inverter");
  const packs = status?.packs ?? [];
  const source = packs.length > 1
    ? `${packs.filter((pack) => pack.fresh).length} of ${packs.length} packs`
    : batteryName(status?.battery);
  const bridgeTone = status?.state === "bridging" ? "good" : tone;
  show("flow",
    station("battery", battery.tone, status && joined(source, printable(status.from))),
    wire("battery", battery),
    station("bridge", bridgeTone, status && `Up ${duration(status.uptime_s)}`),
    wire("inverter", inverter),
    station("inverter", inverter.tone, printable(status?.to)));
}
