// What the monitor remembers: energy, history and events.

#include <cmath>

#include "bridge/monitor/system.hpp"
#include "bridge/system/files.hpp"
#include "tests/monitor/support.hpp"

namespace bms::monitor {
namespace {

void run_meter(EnergyMeter& meter, double watts, int from, int to) {
    for (int second = from; second <= to; ++second) {
        meter.record(watts, at(second));
        meter.save_if_due(at(second));
    }
}

long watt_hours(double kwh) {
    return std::lround(kwh * 1000);
}

std::vector<Json> column(const History& history, int now, const std::string& key) {
    return Json::parse(history.to_json(at(now), 0))["series"][key].items();
}

Json event_message(int sequence, int time) {
    return Json::parse(JsonObject()
                           .number("sequence", sequence)
                           .number("time", time)
                           .text("message", "event " + std::to_string(sequence))
                           .str());
}

}  // namespace

TEST_CASE("energy is counted in each direction") {
    EnergyMeter meter;
    run_meter(meter, 2000, 0, 1800);
    run_meter(meter, -500, 1800, 5400);
    CHECK(watt_hours(meter.totals().charged_kwh) == 1000);
    CHECK(watt_hours(meter.totals().discharged_kwh) == 500);
}

TEST_CASE("a gap, an unknown power and an impossible one add no energy") {
    EnergyMeter meter;
    meter.record(3600, at(0));
    meter.record(3600, at(1000));
    meter.record(std::nullopt, at(1001));
    meter.record(1e300, at(1002));
    meter.record(3600, at(1003));
    CHECK(watt_hours(meter.totals().charged_kwh) == 1);
}

TEST_CASE("the total after a crash is the last one given out") {
    const TemporaryFolder folder;
    EnergyMeter crashed(folder / "energy.json");
    run_meter(crashed, 3600, 0, 150);
    CHECK(watt_hours(crashed.totals().charged_kwh) == 120);
    CHECK(watt_hours(EnergyMeter(folder / "energy.json").totals().charged_kwh) == 120);
    crashed.save();
    CHECK(watt_hours(EnergyMeter(folder / "energy.json").totals().charged_kwh) == 150);
}

TEST_CASE("the total waits for a failed disk and then catches up") {
    const TemporaryFolder folder;
    EnergyMeter meter(folder / "energy.json");
    run_meter(meter, 3600, 0, 60);
    std::filesystem::create_directory(folder / ".energy.json.tmp");
    run_meter(meter, 3600, 60, 200);
    CHECK(watt_hours(meter.totals().charged_kwh) == 60);
    std::filesystem::remove(folder / ".energy.json.tmp");
    run_meter(meter, 3600, 200, 240);
    CHECK(watt_hours(meter.totals().charged_kwh) == 240);
}

TEST_CASE("a damaged or unwritable energy file starts a new meter") {
    const TemporaryFolder folder;
    REQUIRE(write_atomically(folder / "damaged.json", R"({"charged_kwh":12.5,"disch)") == 0);
    EnergyMeter meter(folder / GENERATE("damaged.json", "missing/energy.json"));
    CHECK(meter.totals() == Energy{});
    run_meter(meter, 3600, 0, 60);
    CHECK(watt_hours(meter.totals().charged_kwh) == 60);
}

TEST_CASE("a step of history keeps the mean, and the worst of what explains a stop") {
    History history(std::chrono::hours(1));
    history.record(Json::parse(snapshot_line(R"("voltage_v":50,"cell_min_v":2.9)", "stopped",
                                             R"("sent":{"charge_current_limit_a":0})")),
                   at(0));
    history.record(Json::parse(snapshot_line(R"("voltage_v":53,"cell_min_v":3.3)", "bridging",
                                             R"("sent":{"charge_current_limit_a":94})")),
                   at(1));
    CHECK(column(history, 1, "voltage_v").back().number() == 51.5);
    CHECK(column(history, 1, "cell_min_v").back().number() == 2.9);
    CHECK(column(history, 1, "charge_current_limit_a").back().number() == 0.0);
    CHECK(column(history, 1, "state").back().text() == "stopped");
    CHECK_FALSE(column(history, 1, "soc_percent").back().number());
}

TEST_CASE("history has gaps, and forgets what is older than its span") {
    History history(std::chrono::hours(1));
    history.record(Json::parse(snapshot_line(R"("soc_percent":87)")), at(0));
    CHECK(column(history, 3599, "soc_percent").front().number() == 87.0);
    CHECK(Json::parse(history.to_json(at(3599), 10000))["start"].number() == 10000.0 - 3599);
    const std::vector<Json> later = column(history, 3600, "soc_percent");
    CHECK(later.size() == 720);
    CHECK(std::none_of(later.begin(), later.end(), [](const Json& soc) { return soc.number(); }));
}

TEST_CASE("history works in the first hour after booting") {
    History history(std::chrono::hours(24));
    history.record(Json::parse(snapshot_line(R"("soc_percent":87)")), Instant(Seconds(9)));
    const auto soc = Json::parse(history.to_json(Instant(Seconds(9)), 0))["series"]["soc_percent"];
    CHECK(soc.items().back().number() == 87.0);
    CHECK_FALSE(soc.items().front().number());
}

TEST_CASE("a repeated event is dropped, but not that of a restarted bridge") {
    EventLog log;
    log.add_from_bridge(event_message(1, 100));
    log.add_from_bridge(event_message(1, 100));
    log.add_from_bridge(event_message(1, 200));
    CHECK(Json::parse(log.to_json())["events"].items().size() == 2);
}

TEST_CASE("events are bounded, and the monitor's own cannot push out the bridge's") {
    EventLog log;
    log.add_from_bridge(event_message(1, 100));
    for (int count = 0; count < 1000; ++count) {
        log.add_own(count, "warning", "lost the broker");
    }
    CHECK_THAT(log.to_json(), has_text("event 1"));
    for (int sequence = 2; sequence <= 1000; ++sequence) {
        log.add_from_bridge(event_message(sequence, 100));
    }
    const std::vector<Json> events = Json::parse(log.to_json())["events"].items();
    CHECK(events.size() == EventLog::capacity);
    CHECK(events.back()["message"].text() == "event 1000");
}

}  // namespace bms::monitor
