#pragma once

#include "bridge/replay/capture_feed.hpp"
#include "dialects/inspect/detector.hpp"

namespace bms {

// The dialect that the capture begins in. Throws an InputError rather than guess.
// Of several interfaces it goes by `interface`, else by all, else by can0.
DialectPtr detect_dialect(CaptureFeed& feed, const std::vector<DialectPtr>& mappings,
                          const std::string& interface = {});

struct CaptureVerdict {
    Verdict last;
    std::vector<std::string> earlier;  // the dialects before it, if the battery changed
};

// Reads the whole capture.
CaptureVerdict detect_throughout(CaptureFeed& feed, const std::vector<DialectPtr>& mappings);

}  // namespace bms
