// The battery's figures, limits and alarms. Without a status, every value is absent.

import { h, icon, nothing, show } from "./dom.js";
import { alarmName, counted, fixed, joined, known, plain, quantity, sentence } from "./words.js";

function tile(id, name, value, unit, note, extra) {
  const absent = !/\d/.test(value);
  return h("div.card.tile", h("h2", name),
    h("p.figure", { id, class: absent ? "muted" : null }, value, !absent && h("small", ` ${unit}`)),
    extra, h("p.muted", note));
}

function span(lowest, highest, decimals, unit) {
  return known(lowest) && known(highest) &&
    `${fixed(lowest, decimals)} to ${quantity(highest, decimals, unit)}`;
}

function socTile(battery) {
  const soc = battery.soc_percent;
  const note = joined(
    known(battery.soh_percent) && `Health ${quantity(battery.soh_percent, 0, "%")}`,
    known(battery.capacity_ah) && quantity(battery.capacity_ah, 0, "Ah"),
    known(battery.cycles) && counted(battery.cycles, "cycle"));
  const gauge = h("div.gauge", { class: soc < 15 ? "warn" : "good", "--level": (soc ?? 0) / 100 });
  return tile("soc", "State of charge", fixed(known(soc) ? Math.floor(soc) : null, 0), "%", note,
    known(soc) && gauge);
}

function powerTile({ voltage_v: volts, current_a: amperes }) {
  if (!known(volts) || !known(amperes)) {
    return tile("power", "Power", fixed(null), "");
  }
  const watts = volts * amperes;
  const size = quantity(Math.abs(amperes), 1, "A");
  const note = amperes === 0 ? "Idle" : `${amperes > 0 ? "Charging" : "Discharging"} at ${size}`;
  return Math.abs(watts) < 1000
    ? tile("power", "Power", fixed(watts, 0), "W", note)
    : tile("power", "Power", fixed(watts / 1000, 2), "kW", note);
}

export function showTiles(status) {
  const battery = status?.battery ?? {};
  const cells = span(battery.cell_min_v, battery.cell_max_v, 3, "V");
  show("tiles", socTile(battery), powerTile(battery),
    tile("voltage", "Voltage", fixed(battery.voltage_v, 2), "V", cells && `Cells ${cells}`),
    tile("temperature", "Temperature",
      fixed(battery.temperature_c ?? battery.temperature_max_c, 1), "°C",
      span(battery.temperature_min_c, battery.temperature_max_c, 1, "°C")));
}

const LIMITS = [
  ["charge_voltage_limit_v", "Charge voltage", "V"],
  ["charge_current_limit_a", "Charge current", "A"],
  ["discharge_current_limit_a", "Discharge current", "A"],
  ["discharge_voltage_limit_v", "Discharge voltage", "V"],
];

function limitRow([key, name, unit], { received, sent, rule, reason } = {}) {
  const changed = Boolean(rule) && rule !== "battery" && known(sent);
  const tone = sent === 0 && unit === "A" ? "bad" : changed ? "info" : null;
  const decimals = [received, sent].some((value) => Math.round(value * 100) % 10) ? 2 : 1;
  const unchanged = known(received) ? "As the battery asks" : "The last known value";
  const why = known(sent) && (changed ? sentence(reason || rule) : unchanged);
  return h("tr", { id: key },
    h("th", { scope: "row" }, name),
    h("td.number.received", quantity(received, decimals, unit)),
    h("td.number.sent", h("b", { class: tone }, quantity(sent, decimals, unit))),
    h("td.why", { class: changed ? null : "muted unchanged" }, why));
}

export function showLimits(status) {
  show("charge-stage", status?.charge_stage && `${plain(status.charge_stage)} stage`);
  show("limits", h("table.limits",
    h("thead", h("tr", h("td"), h("th.number", "Received"), h("th.number", "Sent"),
      h("th.why", "Why"))),
    h("tbody", LIMITS.map((limit) => limitRow(limit, status?.limits?.[limit[0]])))));
}

// Which packs and modules raise an alarm, at either level.
function placesOf(status, name) {
  const raises = (part) => part?.protections?.includes(name) || part?.warnings?.includes(name);
  const modules = (battery) => (battery?.modules ?? []).filter(raises).map(({ id }) => id);
  const within = (ids) => `module${ids.length > 1 ? "s" : ""} ${ids.join(", ")}`;
  if (status.packs?.length > 1) {
    return status.packs.flatMap(({ battery }, index) => {
      const ids = modules(battery);
      return raises(battery) ? `pack ${index + 1}${ids.length ? ` (${within(ids)})` : ""}` : [];
    }).join(", ");
  }
  const ids = modules(status.battery);
  return ids.length > 0 && within(ids);
}

function alarmsOf(status) {
  const { protections, warnings, force_charge: force, full_charge: full } = status.battery ?? {};
  const own = [...protections ?? [], ...warnings ?? []];
  const row = (tone, title, note) =>
    h("li", { class: tone }, h("span.mark", icon(tone === "info" ? "warn" : tone)),
      h("div", h("b", title), h("small", note)));
  const rows = (names, tone, level) => (names ?? []).map((name) =>
    row(tone, alarmName(name), joined(level, placesOf(status, name))));
  const added = (names) => (names ?? []).filter((name) => !own.includes(name));
  return [
    rows(protections, "bad", "Protection"),
    rows(added(status.sent?.protections), "bad", "Protection sent by the bridge"),
    rows(warnings, "warn", "Warning"),
    rows(added(status.sent?.warnings), "warn", "Warning sent by the bridge"),
    force ? row("info", "Charge now", "Request from the battery") : [],
    full ? row("info", "Charge to full", "Request from the battery") : [],
  ].flat();
}

export function showAlarms(status) {
  const alarms = status ? alarmsOf(status) : [];
  if (alarms.length > 0) {
    show("alarms", h("ul.alarms", alarms));
  } else if (status?.heartbeats?.battery?.present) {
    show("alarms", h("div.all-clear.good", h("span.badge", icon("good")),
      h("b", "No alarms"), h("small", "The battery reports no protection or warning")));
  } else {
    show("alarms", nothing("Not known without data from the battery."));
  }
}
