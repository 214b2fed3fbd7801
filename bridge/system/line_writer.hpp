#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "bridge/system/event_loop.hpp"

namespace bms {

// Writes lines to standard output or error without ever waiting for their reader. Lines that fit
// neither the reader nor the buffer are dropped whole, and a line says how many once it can.
class LineWriter final : private Watcher {
public:
    // `descriptor` stays the caller's, and keeps its flags.
    LineWriter(EventLoop& loop, int descriptor, std::size_t buffer_bytes = 16384);

    // Gives the reader a fifth of a second to take what is left.
    ~LineWriter() override;

    // `line` has no newline. Costs a system call, so send an urgent frame first.
    void write_line(std::string_view line);

    std::uint64_t lines_dropped() const { return lines_dropped_; }

    // The last write failed for good: the reader has gone, or the disk is full.
    bool broken() const { return broken_; }

private:
    enum class Kind { socket, own_description, shared_description, file };

    void on_ready(std::uint32_t events) override;
    void flush();
    void admit_gap();
    void abandon_buffer();
    ssize_t write_some(std::string_view bytes);

    EventLoop& loop_;
    FileDescriptor output_;
    Kind kind_ = Kind::file;
    std::string buffer_;
    std::size_t buffer_bytes_;
    std::uint64_t lines_dropped_ = 0;
    std::uint64_t lines_admitted_ = 0;  // of those dropped, how many the reader has been told of
    std::uint64_t notice_covers_ = 0;   // by an unwritten notice at the head of the buffer
    bool watching_ = false;
    bool broken_ = false;
};

}  // namespace bms
