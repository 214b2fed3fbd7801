#include "bridge/replay/translation.hpp"

#include <algorithm>

#include "bridge/engine/settings_check.hpp"
#include "bridge/replay/capture_detection.hpp"
#include "bridge/replay/frame_printer.hpp"
#include "bridge/replay/interface_choice.hpp"
#include "bridge/replay/replay.hpp"
#include "dialects/model/error.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms {
namespace {

class Printer final : public Outlet, public InverterLink {
public:
    Printer(const Settings& settings, const TranslationOptions& options, const TextSink& print,
            const TextSink& complain)
        : settings_(settings), options_(options), print_(print), complain_(complain) {}

    bool send(Message message, Time now) override {
        write(now, inverter_interface(options_.battery_interfaces), to_frame(message),
              *settings_.inverter.dialect);
        return true;
    }

    void to_battery(std::size_t bus, const Frame& frame, Time now) override {
        write(now, battery_interface(options_.battery_interfaces, bus), frame,
              dialect_on_bus(settings_, bus, frame));
    }

    void notify(Level /*level*/, std::string_view message) override {
        complain_(formatted("{} s: {}", decimal(clock->now() / 1ms, 3, 3), message));
    }

    const Replay* clock = nullptr;

private:
    void write(Time now, std::string_view interface, const Frame& frame, const Dialect& dialect) {
        text_.clear();
        append_sent_frame(text_, now, interface, frame, dialect, options_.explain);
        print_(text_);
    }

    const Settings& settings_;
    const TranslationOptions& options_;
    const TextSink& print_;
    const TextSink& complain_;
    std::string text_;
};

bool is_from_inverter(const Settings& settings, const Frame& frame) {
    const Dialect& target = *settings.inverter.dialect;
    return std::ranges::any_of(target.requests, [&](const Request& request) {
        return target.request_at(request, settings.target_address()).key.id == frame.key.id;
    });
}

void complete_settings(CaptureFeed& feed, Settings& settings, const TranslationOptions& options,
                       const TextSink& complain) {
    if (DialectPtr& dialect = settings.batteries.front().dialect; !dialect) {
        dialect = detect_dialect(feed, options.mappings, options.battery_interfaces.front());
        complain(formatted("detected the dialect {}", dialect->name));
        check_settings(settings);
    }
    const Dialect& target = *settings.inverter.dialect;
    if (target.polled) {
        settings.inverter.assume_polls = !feed.look_ahead([&](const CapturedFrame& captured) {
            return target.match_request(captured.frame, settings.target_address()) != nullptr;
        });
    }
    if (settings.inverter.assume_polls) {
        complain("the capture holds no poll from the inverter; one a second is assumed");
    }
    std::ranges::for_each(startup_warnings(settings), complain);
}

void check_outcome(const Replay& replay, const TranslationOptions& options) {
    const Engine& engine = replay.engine();
    std::string reason;
    engine.reporter().append_reason(reason, replay.now());
    if (engine.set_counts().started == 0) {
        if (engine.situation().stop == Stop::none) {
            reason = "the inverter did not poll once the battery was known";
        }
        const std::string picked = join(options.battery_interfaces, " or ");
        throw InputError(
            formatted("no set can be made: {}{}", reason,
                      picked.empty() ? "" : "; only frames on " + picked + " were read"));
    }
    if (engine.gate().violations() > 0) {
        reason.clear();
        append_violation(reason, engine.gate().last_violation());
        throw InputError(reason +
                         ". This is a fault in bms-bridge; please report it with the capture");
    }
    if (const std::string fault = engine.reporter().settings_fault(); !fault.empty()) {
        throw UsageError(fault);
    }
}

}  // namespace

void translate(CaptureFeed& feed, Settings settings, const TranslationOptions& options,
               const TextSink& print, const TextSink& complain) {
    complete_settings(feed, settings, options, complain);
    std::vector<DialectPtr> dialects;
    std::ranges::transform(settings.batteries, std::back_inserter(dialects),
                           &BatterySettings::dialect);
    const std::vector<std::string>& interfaces = options.battery_interfaces;
    CaptureClock clock(dialects);
    InterfaceChoice choice(dialects.front(), complain);
    Printer printer(settings, options, print, complain);

    auto captured = feed.next();
    Time time = captured ? clock.stamp(*captured) : Time{};
    Replay replay(settings, printer, printer, time);
    printer.clock = &replay;
    for (; captured; captured = feed.next(), time = captured ? clock.stamp(*captured) : time) {
        replay.run_until(time);
        for (std::size_t bus = 0; bus < interfaces.size(); ++bus) {
            const bool unnamed = captured->interface.empty() && interfaces.size() == 1;
            if (interfaces[bus].empty() ? choice.admits(*captured)
                                        : unnamed || captured->interface == interfaces[bus]) {
                replay.engine().from_battery(bus, captured->frame, time, time);
            }
        }
        if (is_from_inverter(settings, captured->frame) && choice.may_be_inverter(*captured)) {
            replay.engine().from_inverter(captured->frame, time, time);
        }
    }
    replay.finish(options.tail);
    check_outcome(replay, options);
}

}  // namespace bms
