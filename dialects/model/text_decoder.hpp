#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace bms {

// Turns a file's bytes into UTF-8, piece by piece. It drops a byte-order mark, and recognises
// UTF-16 and UTF-32 by their mark or by the zero bytes of a first ASCII letter.
class TextDecoder {
public:
    void feed(std::string_view bytes, std::string& out);

    // Hands over what a file of under four bytes left undecided.
    void finish(std::string& out);

private:
    void choose_encoding(std::string& out);
    void convert(std::string_view bytes, std::string& out);
    void append_unit(std::uint32_t unit, std::string& out);

    std::string head_;
    std::size_t unit_bytes_ = 0;  // 0 until the encoding is known
    bool big_endian_ = false;
    std::uint32_t unit_ = 0;
    std::size_t bytes_in_unit_ = 0;
    std::uint32_t high_surrogate_ = 0;
};

}  // namespace bms
