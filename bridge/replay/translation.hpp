#pragma once

#include "bridge/replay/capture_feed.hpp"
#include "bridge/settings/settings.hpp"

namespace bms {

struct TranslationOptions {
    // For each battery bus, its interface in the capture; empty to find it.
    std::vector<std::string> battery_interfaces;
    std::vector<DialectPtr> mappings;  // the user's, for a dialect that is to be detected
    Duration tail{};
    bool explain = false;
};

using TextSink = std::function<void(std::string_view)>;

// Runs the engine on the capture's clock, and prints every frame that it sends. Throws an
// InputError, with the reason, if no set could be made.
void translate(CaptureFeed& feed, Settings settings, const TranslationOptions& options,
               const TextSink& print, const TextSink& complain);

}  // namespace bms
