#include "dialects/model/text_decoder.hpp"

#include <utility>

namespace bms {

using namespace std::string_view_literals;

void TextDecoder::feed(std::string_view bytes, std::string& out) {
    if (unit_bytes_ == 0) {
        const std::string_view part = bytes.substr(0, 4 - head_.size());
        head_ += part;
        bytes.remove_prefix(part.size());
        if (head_.size() < 4) {
            return;
        }
        choose_encoding(out);
    }
    convert(bytes, out);
}

void TextDecoder::finish(std::string& out) {
    if (unit_bytes_ == 0) {
        choose_encoding(out);
    }
}

void TextDecoder::choose_encoding(std::string& out) {
    std::string_view head = head_;
    const auto zero = [&](std::size_t index) { return head.size() == 4 && head[index] == '\0'; };
    unit_bytes_ = 1;
    if (head.starts_with("\xEF\xBB\xBF")) {
        head.remove_prefix(3);
    } else if (head == "\xFF\xFE\0\0"sv || head == "\0\0\xFE\xFF"sv) {
        unit_bytes_ = 4;
        big_endian_ = zero(0);
    } else if (head.starts_with("\xFF\xFE") || (!zero(0) && zero(1) && !zero(2) && zero(3))) {
        unit_bytes_ = 2;
    } else if (head.starts_with("\xFE\xFF") || (zero(0) && !zero(1) && zero(2) && !zero(3))) {
        unit_bytes_ = 2;
        big_endian_ = true;
    }
    convert(head, out);
}

void TextDecoder::convert(std::string_view bytes, std::string& out) {
    if (unit_bytes_ == 1) {
        out += bytes;
        return;
    }
    for (const char letter : bytes) {
        const std::size_t place = big_endian_ ? unit_bytes_ - 1 - bytes_in_unit_ : bytes_in_unit_;
        unit_ |= std::uint32_t{static_cast<unsigned char>(letter)} << (8 * place);
        if (++bytes_in_unit_ == unit_bytes_) {
            bytes_in_unit_ = 0;
            append_unit(std::exchange(unit_, 0), out);
        }
    }
}

void TextDecoder::append_unit(std::uint32_t unit, std::string& out) {
    const std::uint32_t high = std::exchange(high_surrogate_, 0);
    if (unit >= 0xD800 && unit < 0xDC00) {
        high_surrogate_ = unit;
        return;
    }
    if (unit >= 0xDC00 && unit < 0xE000) {
        unit = high == 0 ? 0xFFFD : 0x10000 + ((high - 0xD800) << 10) + (unit - 0xDC00);
    }
    if (unit == 0xFEFF) {
        return;
    }
    if (unit > 0x10FFFF) {
        unit = 0xFFFD;
    }
    const int trailing = unit < 0x80 ? 0 : unit < 0x800 ? 1 : unit < 0x10000 ? 2 : 3;
    const std::uint32_t marker = trailing == 0 ? 0 : 0xFF80U >> trailing;
    out += static_cast<char>(marker | unit >> (6 * trailing));
    for (int shift = 6 * (trailing - 1); shift >= 0; shift -= 6) {
        out += static_cast<char>(0x80 | (unit >> shift & 0x3F));
    }
}

}  // namespace bms
