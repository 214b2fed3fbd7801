#pragma once

#include "dialects/inspect/traffic_sample.hpp"

namespace bms {

struct Candidate {
    DialectPtr dialect;
    std::uint32_t address = 0;
    bool fits = false;
    bool settled = false;  // a whole cycle has passed since it began to fit
    bool has_sign = false;
    std::vector<FrameKey> frames;  // those heard that it knows
    std::string evidence;          // for it, or against it
    Battery battery;
};

struct Verdict {
    DialectPtr dialect;  // null rather than a guess
    std::uint32_t address = 0;
    bool settled = false;
    std::vector<Candidate> candidates;  // those that fit first, then the near misses
    std::string explanation;
};

// Recognises a battery's dialect by the evidence in the mapping files.
class Detector {
public:
    explicit Detector(std::vector<DialectPtr> dialects);

    // Returns whether it is worth asking for a verdict again.
    bool hear(const Frame& frame);
    void forget();

    Verdict verdict() const;

    // The latest frame of each ID that some dialect knows.
    std::vector<Frame> latest_frames() const;

private:
    struct Sighting {
        Frame frame;
        std::uint64_t count = 0;
    };

    const Sighting* find(FrameKey key) const;
    bool is_of_interest(FrameKey key) const;
    bool shows(const Clue& clue, const Candidate& candidate) const;
    std::string object_by_clues(const Candidate& candidate) const;
    Candidate judge(const DialectPtr& dialect, std::uint32_t address) const;
    std::string explain_failure(const std::vector<Candidate>& candidates) const;

    std::vector<DialectPtr> dialects_;
    std::vector<FrameKey> known_keys_;  // sorted
    std::vector<Sighting> sightings_;   // sorted by key
    std::uint64_t frames_ = 0;
};

}  // namespace bms
