#include "bridge/replay/capture_detection.hpp"

#include <algorithm>

#include "dialects/mapping/catalogue.hpp"
#include "dialects/model/error.hpp"

namespace bms {

DialectPtr detect_dialect(CaptureFeed& feed, const std::vector<DialectPtr>& mappings,
                          const std::string& interface) {
    Detector detector(all_dialects(mappings));
    const auto look_at = [&](std::string_view wanted) {
        detector.forget();
        feed.look_ahead([&](const CapturedFrame& captured) {
            const bool admitted =
                wanted.empty() || captured.interface.empty() || captured.interface == wanted;
            return admitted && detector.hear(captured.frame) && detector.verdict().settled;
        });
        return detector.verdict();
    };
    const Verdict verdict = look_at(interface);
    DialectPtr dialect =
        verdict.dialect || !interface.empty() ? verdict.dialect : look_at("can0").dialect;
    if (!dialect) {
        throw InputError("cannot tell the battery's dialect: " + verdict.explanation);
    }
    return dialect;
}

CaptureVerdict detect_throughout(CaptureFeed& feed, const std::vector<DialectPtr>& mappings) {
    constexpr std::size_t most_changes = 100;
    Detector detector(all_dialects(mappings));
    CaptureVerdict result;
    std::optional<Verdict> settled;
    while (const auto captured = feed.next()) {
        if (settled && settled->dialect->foreign_clue(captured->frame) != nullptr &&
            result.earlier.size() < most_changes) {
            result.earlier.push_back(settled->dialect->name);
            settled.reset();
            detector.forget();
        }
        if (detector.hear(captured->frame) && !settled) {
            if (Verdict verdict = detector.verdict(); verdict.settled) {
                settled = std::move(verdict);
            }
        }
    }
    // A battery's last frames, as it powers down, may fit nothing.
    result.last = detector.verdict();
    if (settled && std::ranges::none_of(result.last.candidates, &Candidate::fits)) {
        result.last = *settled;
    }
    return result;
}

}  // namespace bms
