#include <algorithm>
#include <cstdlib>
#include <vector>

#include "bridge/link/slcan_codec.hpp"

namespace {

std::vector<bms::Frame> read_in_pieces(std::string_view stream, std::size_t piece_bytes) {
    bms::SlcanReader reader;
    std::vector<bms::Frame> frames;
    for (std::size_t start = 0; start < stream.size(); start += piece_bytes) {
        std::string_view piece = stream.substr(start, piece_bytes);
        while (const auto frame = reader.next(piece)) {
            frames.push_back(*frame);
        }
    }
    return frames;
}

void require(bool condition) {
    if (!condition) {
        std::abort();
    }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    // Whatever came before it, an intact line must get through.
    const std::string stream = std::string(data, data + size) + "t35525700\r";
    const std::vector<bms::Frame> frames = read_in_pieces(stream, stream.size());
    require(!frames.empty() && frames.back() == bms::Frame{{0x355, false}, 2, {0x57, 0x00}});
    require(read_in_pieces(stream, 1 + size % 7) == frames);

    std::string rewritten;
    for (const bms::Frame& frame : frames) {
        require(frame.key.id <= (frame.key.extended ? bms::max_extended_id : bms::max_standard_id));
        require(frame.length <= frame.data.size());
        bms::append_slcan(rewritten, frame);
    }
    require(read_in_pieces(rewritten, rewritten.size()) == frames);
    return 0;
}
