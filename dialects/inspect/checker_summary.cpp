// What is wrong with the traffic as a whole.
#include <algorithm>

#include "dialects/inspect/checker.hpp"
#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"

namespace bms {

void Checker::judge_presence(std::vector<Finding>& findings) const {
    const Dialect& target = *target_;
    const std::uint64_t sets = tallies_[limits_frame_].count;
    std::vector<std::string> wrong_kind;
    std::vector<std::string> doubled;
    std::vector<std::string> missing;
    bool extended = false;
    for (std::size_t index = 0; index < tallies_.size(); ++index) {
        const FrameSpec& spec = target.frames[index];
        const Tally& tally = tallies_[index];
        const FrameKey key = target.key_at(spec, address_.value_or(target.addressing.first));
        const std::string id = to_string(key);
        if (tally.wrong_kind) {
            wrong_kind.push_back(id);
            extended = !key.extended;
        }
        if (!spec.send || spec.instances > 1) {
            continue;
        }
        const bool twice_a_set = tally.count >= 4 && sets > 0 && tally.count + 1 >= 2 * sets &&
                                 index != limits_frame_ && !target.polled;
        if (twice_a_set || (tally.repeats > 0 && tally.repeats * 4 >= tally.count)) {
            doubled.push_back(id);
            findings.push_back(
                {Severity::error, "doubled",
                 formatted("{} ({}) comes twice a set; send it once", id, spec.title)});
        }
        const bool may_be_left_out =
            spec.omit_empty || spec.event || spec.period > 1s || spec.timeout;
        if (tally.count == 0 && !may_be_left_out) {
            missing.push_back(id);
            findings.push_back({spec.vital ? Severity::error : Severity::warning, "missing",
                                formatted("{} ({}) is missing; send it {}", id, spec.title,
                                          target.polled ? "with each answer" : "with each set")});
        }
    }
    if (!doubled.empty() && !missing.empty()) {
        findings.push_back({Severity::note, "doubled",
                            formatted("the second {} may be {} under the wrong ID",
                                      join(doubled, " or "), join(missing, " or "))});
    }
    if (!wrong_kind.empty()) {
        findings.insert(findings.begin(),
                        {Severity::error, "id-kind",
                         formatted("{} come as {} frames, which a {} inverter ignores; send them "
                                   "with {} IDs",
                                   join(wrong_kind), extended ? "29-bit (extended)" : "11-bit",
                                   target.name, extended ? "11-bit" : "29-bit")});
    }
}

void Checker::judge_zeros(std::vector<Finding>& findings) const {
    for (std::size_t index = 0; index < tallies_.size(); ++index) {
        const FrameSpec& spec = target_->frames[index];
        if (!spec.send || spec.per_module || tallies_[index].count == 0) {
            continue;
        }
        for (const auto& [quantity, words] : {std::pair{QuantityId::temperature, "temperature"},
                                              {QuantityId::module_count, "module count"}}) {
            const Field* field = spec.field_for(quantity);
            if (field != nullptr && field->send &&
                !tallies_[index].nonzero[field - spec.fields.data()]) {
                findings.push_back({Severity::warning, "zero",
                                    formatted("the {} in {} is always 0, which looks unset; send "
                                              "the real one",
                                              words, to_string(spec.key))});
            }
        }
    }
}

void Checker::judge_timing(std::vector<Finding>& findings) const {
    const Dialect& target = *target_;
    const auto seconds = [](Duration time) { return decimal(time / 1ms); };
    if (cadence_.intervals > 0 && !target.polled) {
        const Duration mean = cadence_.total / static_cast<Duration::rep>(cadence_.intervals);
        const bool fast = cadence_.intervals >= 3 && cadence_.fast * 10 >= cadence_.intervals * 9;
        if (fast || cadence_.slow * 2 > cadence_.intervals) {
            findings.push_back({Severity::error, "cadence",
                                formatted("the cadence is wrong: a set comes every {} s; send one "
                                          "every {} s",
                                          seconds(mean), seconds(target.set_period))});
        } else if (cadence_.longest > 3s) {
            findings.push_back({Severity::warning, "cadence",
                                formatted("the sets pause for {} s, in which the inverter may give "
                                          "the battery up",
                                          seconds(cadence_.longest))});
        }
    }
    const Request* call =
        target.find_request(target.polled ? Request::Role::poll : Request::Role::heartbeat);
    if (call != nullptr && heartbeats_ == 0) {
        findings.push_back(
            {Severity::note, "heartbeat",
             formatted("no {} ({}) from the inverter. If one is on this bus, it is off, miswired, "
                       "not set to a lithium battery on CAN, or does not accept these frames",
                       target.polled ? "poll" : "heartbeat", to_string(call->frame.key))});
    }
}

std::vector<Finding> Checker::findings() const {
    std::vector<Finding> findings;
    if (battery_frames_ == 0) {
        findings.push_back({Severity::error, "missing",
                            formatted("every frame of {} is missing; 'bms-bridge detect' says what "
                                      "is spoken here",
                                      target_->name)});
    } else {
        judge_presence(findings);
    }
    for (const auto& [key, finding] : found_) {
        findings.push_back(finding);
    }
    judge_zeros(findings);
    judge_timing(findings);
    if (!other_ids_.empty()) {
        std::vector<std::string> ids;
        for (const FrameKey key : other_ids_) {
            ids.push_back(to_string(key));
        }
        findings.push_back({Severity::note, "other-ids",
                            formatted("other IDs are on the bus, such as {}", join(ids))});
    }
    std::ranges::stable_sort(findings, {}, &Finding::severity);
    return findings;
}

}  // namespace bms
