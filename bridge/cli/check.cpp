#include <algorithm>
#include <map>

#include "bridge/cli/console.hpp"
#include "bridge/cli/listener.hpp"
#include "bridge/replay/capture_feed.hpp"
#include "dialects/codec/json_writer.hpp"
#include "dialects/inspect/checker.hpp"
#include "dialects/mapping/catalogue.hpp"
#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms {
namespace {

using Severity = Finding::Severity;

constexpr std::array<std::string_view, 3> severity_names{"error", "warning", "note"};
constexpr std::size_t most_interfaces = 32;

// Each interface is a bus of its own. The inverter's is the one with most of the target's frames.
std::vector<Finding> check_capture(const Options& options, const DialectPtr& target) {
    std::vector<Finding> skipped;
    CaptureReader reader(options.input, [&](const std::string& message) {
        skipped.push_back({Severity::warning, "capture", message});
    });
    reader.read_overlong_lines();
    CaptureFeed feed(std::move(reader), options.interface);
    std::map<std::string, Checker, std::less<>> buses;
    while (const auto captured = feed.next()) {
        auto bus = buses.find(captured->interface);
        if (bus == buses.end() && buses.size() < most_interfaces) {
            bus = buses.emplace(captured->interface, target).first;
        }
        if (bus != buses.end()) {
            bus->second.hear(captured->frame, captured->time);
        }
    }
    if (buses.empty()) {
        throw InputError(formatted("the capture has no frames on {}", options.interface));
    }
    // A bridge's own recording has a battery on can0 that may speak the same dialect.
    const auto chosen = std::ranges::max_element(buses, {}, [](const auto& bus) {
        const std::uint64_t frames = bus.second.battery_frames();
        return std::pair(frames > 0 && bus.first == "can1", frames);
    });
    std::vector<Finding> findings = chosen->second.findings();
    findings.insert(std::ranges::find(findings, Severity::note, &Finding::severity),
                    skipped.begin(), skipped.end());
    if (std::ranges::count_if(
            buses, [](const auto& bus) { return bus.second.battery_frames() > 0; }) > 1) {
        findings.push_back(
            {Severity::note, "capture",
             formatted("only {} was checked; --interface picks another", chosen->first)});
    }
    return findings;
}

std::vector<Finding> check_bus(const Options& options, const DialectPtr& target) {
    Checker checker(target);
    EventLoop loop;
    Listener listener(loop, parse_endpoint(options.input), listening_options(options, target.get()),
                      {}, [&](const Frame& frame, Time arrived) { checker.hear(frame, arrived); });
    listener.listen(from_seconds(options.seconds.value_or(6)));
    if (listener.status().frames_received == 0) {
        return {{Severity::error, "quiet", silence_advice(listener.status())}};
    }
    return checker.findings();
}

std::string findings_as_json(const std::vector<Finding>& findings, const Dialect& target, bool ok) {
    std::string text;
    JsonWriter json(text);
    json.begin_object();
    json.text("dialect", target.name);
    json.boolean("ok", ok);
    json.begin_array("findings");
    for (const Finding& finding : findings) {
        json.begin_object();
        json.text("severity", severity_names[static_cast<std::size_t>(finding.severity)]);
        json.text("topic", finding.topic);
        json.text("message", finding.message);
        json.end_object();
    }
    json.end_array();
    json.end_object();
    return text + '\n';
}

}  // namespace

int check_command(const Options& options) {
    const DialectPtr target = load_dialect(options.dialect);
    if (!target->is_target) {
        throw UsageError(
            formatted("{} is only a battery's dialect; name the inverter's", target->name));
    }
    const std::vector<Finding> findings =
        names_endpoint(options.input) ? check_bus(options, target) : check_capture(options, target);
    const bool ok = std::ranges::count(findings, Severity::error, &Finding::severity) == 0;
    if (options.json) {
        print(findings_as_json(findings, *target, ok));
        return ok ? done : unusable_input;
    }
    for (const Finding& finding : findings) {
        print(formatted("{}: {}\n", severity_names[static_cast<std::size_t>(finding.severity)],
                        printable(finding.message)));
    }
    print(formatted("A {} inverter {} this traffic.\n", target->name,
                    ok ? "should accept" : "would reject or misread"));
    return ok ? done : unusable_input;
}

}  // namespace bms
