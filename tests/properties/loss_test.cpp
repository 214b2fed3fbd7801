// Rule 13. Two bridges hear the same traffic, but from some moment one of them loses any part of
// it.
#include <map>

#include "dialects/model/format.hpp"
#include "dialects/model/text.hpp"
#include "tests/properties/site.hpp"

namespace bms::test {
namespace {

// No bridge can allow for bad news in a lost frame while good news comes in the others, so in each
// trial only one of the two changes.
enum class Change { nothing, the_lost_packs, the_other_frames };

// After a silence, the two bridges' sets are up to a period apart.
constexpr Duration out_of_step = 1100ms;

struct Loss {
    Damage damage = Damage::none;
    std::size_t choice = 0;
    bool now_and_then = false;
};

class LossTrial {
public:
    LossTrial(unsigned seed, Change change)
        : dice_(seed), change_(change), site_(random_site(dice_)) {
        if (change != Change::nothing) {
            remove_slow_state(site_.settings);
        }
        whole_.emplace(site_.settings);
        lossy_.emplace(site_.settings);
        starts_at_ = 6s + dice_.upto(dice_.one_in(2) ? 30 : 999) * 1ms;
        ends_at_ = dice_.one_in(3) ? starts_at_ + dice_.upto(15'000) * 1ms : never;
        for (std::size_t index = 0; index < site_.packs.size(); ++index) {
            const bool whole_pack = dice_.one_in(change == Change::the_lost_packs ? 2 : 4);
            lost_packs_.push_back(whole_pack);
        }
    }

    void run() {
        // It ends before anything that has been held since the traffic last changed is let go.
        for (std::int64_t second = 0; second * 1s < 2s + site_.settings.hold; ++second) {
            change_traffic(second);
            if (dice_.one_in(12)) {
                wait_until(second * 1s);
                whole_->engine().reconfigure(site_.settings, whole_->now());
                lossy_->engine().reconfigure(site_.settings, lossy_->now());
            }
            send_cycles(second);
            wait_until(second * 1s + 500ms);
            poll_if_needed(*whole_);
            poll_if_needed(*lossy_);
        }
    }

    // Counts the frames that were compared, and those that the loss had made stricter.
    void check(int& compared, int& stricter) const {
        const std::string& target = site_.settings.inverter.dialect->name;
        const auto whole = history_of(*whole_);
        Told before;
        for (const Sent& sent : lossy_->inverter_frames) {
            if (sent.at < starts_at_) {
                read_wire(target, sent.frame, before);
                continue;
            }
            if (sent.at + out_of_step > whole_->now()) {
                return;
            }
            std::vector<const Told*> bounds{&before};
            for (const auto& [at, each] : whole) {
                if (at > sent.at - out_of_step && at < sent.at + out_of_step) {
                    bounds.push_back(&each);
                }
            }
            Told own;
            read_wire(target, sent.frame, own);
            if (const std::string_view excess = excess_of(own, bounds, sent.frame);
                !excess.empty()) {
                FAIL(site_.describe()
                     << ": " << to_string(sent.frame) << " at " << sent.at / 1ms << " ms loosens "
                     << excess << ", after a loss at " << starts_at_ / 1ms
                     << " ms:" << describe_losses() << describe_bounds(bounds));
            }
            ++compared;
            stricter +=
                own.charge_current_limit && own.charge_current_limit < before.charge_current_limit
                    ? 1
                    : 0;
        }
    }

private:
    using Place = std::pair<std::size_t, FrameKey>;

    std::vector<std::pair<Time, Told>> history_of(const Rig& rig) const {
        std::vector<std::pair<Time, Told>> history;
        Told told;
        for (const Sent& sent : rig.inverter_frames) {
            read_wire(site_.settings.inverter.dialect->name, sent.frame, told);
            history.emplace_back(sent.at, told);
        }
        return history;
    }

    // `own` holds only what one frame says.
    std::string_view excess_of(const Told& own, const std::vector<const Told*>& bounds,
                               const Frame& frame) const {
        const auto above_all = [&](auto Told::*member) {
            return std::ranges::all_of(
                bounds, [&](const Told* each) { return own.*member > each->*member; });
        };
        const auto below_all = [&](auto Told::*member) {
            return std::ranges::all_of(
                bounds, [&](const Told* each) { return own.*member < each->*member; });
        };
        const Dialect& target = *site_.settings.inverter.dialect;
        const FrameSpec& spec = target.frames[target.route(frame.key)->frame];
        return above_all(&Told::charge_current_limit)                                    ? "the CCL"
               : above_all(&Told::discharge_current_limit)                               ? "the DCL"
               : above_all(&Told::charge_voltage_limit)                                  ? "the CVL"
               : above_all(&Told::charge_enabled) || above_all(&Told::discharge_enabled) ? "a flag"
               : spec.field_for(QuantityId::discharge_voltage_limit) != nullptr &&
                       below_all(&Told::discharge_voltage_limit)
                   ? "the discharge voltage"
               : spec.has_alarms && spec.group != 0 && below_all(&Told::protection) ? "a protection"
                                                                                    : "";
    }

    static std::string describe_bounds(const std::vector<const Told*>& bounds) {
        std::vector<std::string> texts;
        texts.reserve(bounds.size());
        for (const Told* each : bounds) {
            texts.push_back(formatted("{} V, {} A, {} A",
                                      decimal(each->charge_voltage_limit.value_or(0_V).milli),
                                      decimal(each->charge_current_limit.value_or(0_A).milli),
                                      decimal(each->discharge_current_limit.value_or(0_A).milli)));
        }
        texts.erase(std::unique(texts.begin(), texts.end()), texts.end());
        return "\nbefore, then without the loss: " + join(texts, "; ");
    }

    std::string describe_losses() const {
        std::string text;
        for (std::size_t index = 0; index < site_.packs.size(); ++index) {
            append(text, "\npack {}{}:", index, lost_packs_[index] ? ", lost" : "");
            for (const Frame& frame : site_.packs[index].cycle) {
                const auto loss = losses_.find({index, frame.key});
                append(text, " {}/{}", to_string(frame),
                       loss == losses_.end() ? 0 : static_cast<int>(loss->second.damage));
            }
        }
        return text;
    }

    const Loss& loss_of(std::size_t pack, const Frame& frame) {
        const auto [place, is_new] = losses_.try_emplace({pack, frame.key});
        if (is_new && change_ != Change::the_lost_packs && dice_.one_in(4)) {
            place->second = {random_damage(dice_), static_cast<std::size_t>(dice_.upto(99)),
                             dice_.one_in(3)};
            // While the other frames keep coming, an event frame's silence is the battery's word.
            const Dialect& source = *site_.packs[pack].dialect;
            if (source.frames[source.route(frame.key)->frame].event) {
                place->second.damage = Damage::cut_short;
            }
        }
        return place->second;
    }

    void change_traffic(std::int64_t second) {
        const auto index = static_cast<std::size_t>(dice_.upto(std::ssize(site_.packs) - 1));
        SitePack& pack = site_.packs[index];
        const bool losing = second * 1s > starts_at_ && second * 1s + 1s < ends_at_;
        if (second == 1 || (losing && change_ == Change::the_lost_packs && lost_packs_[index] &&
                            ends_at_ == never)) {
            pack.cycle = random_cycle(site_, pack, dice_);
        } else if (losing && change_ == Change::the_other_frames && !lost_packs_[index] &&
                   second % 2 == 0) {
            change_one_frame(index);
        }
    }

    // One in two seconds, so that both bridges have a set for each state. The voltage stays, since
    // rules 2 and 7 remember it by design.
    void change_one_frame(std::size_t index) {
        SitePack& pack = site_.packs[index];
        const std::vector<Frame> next = random_cycle(site_, pack, dice_);
        const Frame changed = dice_.pick(
            std::span(next).first(std::min<std::size_t>(next.size(), dice_.one_in(2) ? 4 : 99)));
        const auto old = std::ranges::find(pack.cycle, changed.key, &Frame::key);
        const FrameSpec& spec = pack.dialect->frames[pack.dialect->route(changed.key)->frame];
        if (old != pack.cycle.end() && !spec.voltage &&
            loss_of(index, changed).damage == Damage::none) {
            *old = changed;
        }
    }

    void send_cycles(std::int64_t second) {
        Time at = second * 1s;
        for (std::size_t index = 0; index < site_.packs.size(); ++index) {
            const SitePack& pack = site_.packs[index];
            for (const Frame& plain : pack.cycle) {
                wait_until(at += 1ms);
                const Frame frame = numbered(pack, plain, second);
                const Loss& loss = loss_of(index, frame);
                const bool losing = at >= starts_at_ && at < ends_at_;
                const bool spared = !losing || (loss.now_and_then && dice_.one_in(2));
                const Damage damage = losing && lost_packs_[index] ? Damage::drop
                                      : spared                     ? Damage::none
                                                                   : loss.damage;
                whole_->hear(frame, pack.bus);
                if (const auto heard = damaged(pack, frame, damage, loss.choice)) {
                    lossy_->hear(*heard, pack.bus);
                }
            }
        }
    }

    void wait_until(Time time) {
        whole_->wait_until(time);
        lossy_->wait_until(time);
    }

    Dice dice_;
    Change change_;
    Site site_;
    std::optional<Rig> whole_, lossy_;
    Time starts_at_;
    Time ends_at_;
    std::vector<bool> lost_packs_;
    std::map<Place, Loss> losses_;
};

}  // namespace

TEST_CASE("rule 13: within the hold time, a loss never makes the bridge more permissive") {
    const Change change =
        GENERATE(Change::nothing, Change::the_lost_packs, Change::the_other_frames);
    const unsigned seeds = seed_count(400);
    int compared = 0;
    int stricter = 0;
    for (unsigned seed = 1; seed <= seeds; ++seed) {
        INFO("seed " << seed << ", change " << static_cast<int>(change));
        LossTrial trial(seed, change);
        trial.run();
        trial.check(compared, stricter);
    }
    CHECK(compared > 50 * static_cast<int>(seeds));
    CHECK(stricter > static_cast<int>(seeds) / 4);
}

}  // namespace bms::test
