// Metrics and MQTT messages for snapshots that are hard to get from a real bridge.

#include "bridge/monitor/metrics.hpp"
#include "bridge/monitor/mqtt_feed.hpp"
#include "tests/monitor/support.hpp"

namespace bms::monitor {
namespace {

constexpr const char* two_packs =
    R"("packs":[{"fresh":true,"battery":{"soc_percent":50,"modules":[)"
    R"({"id":3,"cells_v":[3.301,null,3.2]},{"id":3,"cells_v":[9]}]}},)"
    R"({"fresh":false,"battery":{"soc_percent":60}}])";

View battery_view(const std::string& battery) {
    return view_of(snapshot_line(battery));
}

Json payload_for(const std::vector<MqttMessage>& messages, std::string_view topic_end) {
    for (const MqttMessage& message : messages) {
        if (message.topic.ends_with(topic_end)) {
            return Json::parse(message.payload);
        }
    }
    return {};
}

}  // namespace

TEST_CASE("metrics are in base units, and what is absent has no sample") {
    const std::string text = metrics_text(battery_view(
        R"("soc_percent":57,"capacity_ah":100,"voltage_v":50,"current_a":-2.5,"cycles":null)"));
    CHECK_THAT(text, has_text("\nbms_battery_state_of_charge_ratio 0.57\n"));
    CHECK_THAT(text, has_text("\nbms_battery_capacity_coulombs 360000\n"));
    CHECK_THAT(text, has_text("\nbms_battery_power_watts -125\n"));
    CHECK_THAT(text, !has_text("cycles"));
}

TEST_CASE("a bank's metrics name pack, module and cell, once each") {
    const std::string text = metrics_text(view_of(snapshot_line("", "bridging", two_packs)));
    CHECK_THAT(text, has_text("bms_cell_voltage_volts{pack=\"1\",module=\"3\",cell=\"1\"} 3.301\n"
                              "bms_cell_voltage_volts{pack=\"1\",module=\"3\",cell=\"3\"} 3.2\n#"));
    CHECK_THAT(text, has_text("bms_pack_fresh{pack=\"2\"} 0\n"));
    CHECK_THAT(text, !has_text("ratio{pack=\"2\"}"));
}

TEST_CASE("an alarm with a new name counts as unknown") {
    const View view = battery_view(R"("protections":["from_the_future"])");
    CHECK_THAT(metrics_text(view), has_text("bms_battery_protection{alarm=\"unknown\"} 1\n"));
    const Json state = payload_for(MqttFeed({}, "shed").due(view, at(0)), "/state");
    CHECK(state["protection"].flag() == true);
    CHECK(state["alarm_unknown"].flag() == true);
}

TEST_CASE("values of the wrong type or size read as absent") {
    const View view = view_of(R"({"state":7,"links":[],"packs":[1,2],"limits":"x","battery":)"
                              R"({"voltage_v":1e308,"current_a":1e308,"soc_percent":"full"}})");
    CHECK_THAT(metrics_text(view), !has_text("power_watts"));
    const Json state = payload_for(MqttFeed({}, "shed").due(view, at(0)), "/state");
    CHECK(state["bridge_problem"].flag() == true);
    CHECK_FALSE(state["soc_percent"].number());
    CHECK_FALSE(state["protection"].flag());
}

TEST_CASE("the device is online only after its discovery and state") {
    MqttFeed feed({}, "shed");
    const auto absent = feed.due(View{}, at(0));
    REQUIRE(absent.size() == 1);
    CHECK(absent[0].payload == "offline");
    CHECK(feed.due(View{}, at(1)).empty());
    const auto messages = feed.due(battery_view(R"("soc_percent":87)"), at(2));
    CHECK(messages.front().topic.ends_with("/config"));
    CHECK(messages.back().topic == "bms-bridge/shed/availability");
    CHECK(messages.back().payload == "online");
}

TEST_CASE("values wait for the interval, and alarms do not") {
    MqttFeed feed({.discovery = false}, "shed");
    const auto soc_sent = [&](int second, const std::string& more = "") {
        const View view = battery_view(R"("soc_percent":)" + std::to_string(second) + more);
        return payload_for(feed.due(view, at(second)), "/state")["soc_percent"].number();
    };
    CHECK(soc_sent(0) == 0.0);
    CHECK_FALSE(soc_sent(4));
    CHECK(soc_sent(5) == 5.0);
    CHECK(soc_sent(6, R"(,"warnings":["low_soc"])") == 6.0);
    CHECK(soc_sent(7, R"(,"protections":["low_soc"])") == 7.0);
}

TEST_CASE("an entity is announced with its first value, and again after starting over") {
    MqttFeed feed({}, "shed");
    const auto announces_cycles = [&](const std::string& battery) {
        return payload_for(feed.due(battery_view(battery), at(0)), "/cycles/config").is_object();
    };
    CHECK_FALSE(announces_cycles(R"("cycles":null)"));
    CHECK(announces_cycles(R"("cycles":0)"));
    CHECK_FALSE(announces_cycles(R"("cycles":1)"));
    feed.start_over();
    CHECK(announces_cycles(R"("cycles":null)"));
}

TEST_CASE("each pack of a bank has entities, without values while it is not heard") {
    const auto messages =
        MqttFeed({}, "shed").due(view_of(snapshot_line("", "bridging", two_packs)), at(0));
    const Json state = payload_for(messages, "/state");
    CHECK(state["pack_1_soc_percent"].number() == 50.0);
    CHECK(state["pack_2_present"].flag() == false);
    CHECK_FALSE(state["pack_2_soc_percent"].number());
    CHECK(payload_for(messages, "/pack_1_soc_percent/config")["name"].text() ==
          "Pack 1 state of charge");
}

}  // namespace bms::monitor
