#include "bridge/system/line_writer.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <climits>

#include "bridge/system/clock.hpp"
#include "dialects/model/format.hpp"

namespace bms {
namespace {

constexpr std::size_t gap_notice_bytes = 96;
constexpr Duration patience_at_exit = 200ms;

// O_NONBLOCK belongs to the open file, which the parent shares. Opening it anew gives a private
// one.
FileDescriptor reopen_without_blocking(int descriptor) {
    unsigned number = 0;
    const bool read_only = (::fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_RDONLY;
    // Opening a pseudo-terminal's master side again would make another terminal.
    if (read_only || ::ioctl(descriptor, TIOCGPTN, &number) == 0) {
        return {};
    }
    return FileDescriptor(::open(formatted("/proc/self/fd/{}", descriptor).c_str(),
                                 O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
}

// A pipe takes PIPE_BUF bytes whole or not at all, so lines from two writers never interleave.
std::string_view leading_lines(std::string_view text) {
    const std::size_t end = text.rfind('\n', PIPE_BUF - 1);
    return text.substr(0, end == std::string_view::npos ? PIPE_BUF : end + 1);
}

}  // namespace

LineWriter::LineWriter(EventLoop& loop, int descriptor, std::size_t buffer_bytes)
    : loop_(loop), buffer_bytes_(buffer_bytes) {
    buffer_.reserve(buffer_bytes + gap_notice_bytes);
    struct stat about {};
    ::fstat(descriptor, &about);
    if (S_ISSOCK(about.st_mode)) {
        kind_ = Kind::socket;
    } else if (S_ISFIFO(about.st_mode) || ::isatty(descriptor) != 0) {
        output_ = reopen_without_blocking(descriptor);
        kind_ = output_ ? Kind::own_description : Kind::shared_description;
    }
    if (!output_) {
        output_ = FileDescriptor(::fcntl(descriptor, F_DUPFD_CLOEXEC, 0));
    }
}

LineWriter::~LineWriter() {
    const Time deadline = monotonic_now() + patience_at_exit;
    pollfd output{output_.get(), POLLOUT, 0};
    while (!buffer_.empty() && monotonic_now() < deadline &&
           ::poll(&output, 1, milliseconds_until(deadline)) > 0) {
        flush();
    }
    loop_.unwatch(output_.get(), *this);
}

void LineWriter::write_line(std::string_view line) {
    if (buffer_.empty()) {
        admit_gap();
    }
    // Once a line is lost, so are all until the buffer has drained: one gap, with one notice.
    if (lines_admitted_ == lines_dropped_ && buffer_.size() + line.size() < buffer_bytes_) {
        buffer_ += line;
        buffer_ += '\n';
    } else {
        ++lines_dropped_;
    }
    if (!watching_) {
        flush();
    }
}

void LineWriter::on_ready(std::uint32_t /*events*/) {
    flush();
}

void LineWriter::admit_gap() {
    notice_covers_ = lines_dropped_ - lines_admitted_;
    if (notice_covers_ > 0) {
        append(buffer_, "bms-bridge: {} lines were dropped because this output took no more\n",
               notice_covers_);
        lines_admitted_ = lines_dropped_;
    }
}

void LineWriter::abandon_buffer() {
    lines_dropped_ += static_cast<std::uint64_t>(std::ranges::count(buffer_, '\n'));
    if (notice_covers_ > 0) {
        --lines_dropped_;
        lines_admitted_ -= std::exchange(notice_covers_, 0);
    }
    buffer_.clear();
}

void LineWriter::flush() {
    while (!buffer_.empty()) {
        const ssize_t written = write_some(leading_lines(buffer_));
        if (written <= 0) {
            broken_ = written < 0 && errno != EAGAIN && errno != EINTR;
            if (broken_) {
                abandon_buffer();
            }
            break;
        }
        broken_ = false;
        notice_covers_ = 0;
        buffer_.erase(0, static_cast<std::size_t>(written));
        if (buffer_.empty()) {
            admit_gap();
        }
    }
    if (buffer_.empty()) {
        loop_.unwatch(output_.get(), *this);
        watching_ = false;
    } else if (!watching_) {
        watching_ = loop_.watch(output_.get(), EPOLLOUT, *this);
    }
}

ssize_t LineWriter::write_some(std::string_view bytes) {
    if (kind_ == Kind::socket) {
        return ::send(output_.get(), bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
    }
    if (kind_ != Kind::shared_description) {
        return ::write(output_.get(), bytes.data(), bytes.size());
    }
    const int flags = ::fcntl(output_.get(), F_GETFL);
    ::fcntl(output_.get(), F_SETFL, flags | O_NONBLOCK);
    const ssize_t written = ::write(output_.get(), bytes.data(), bytes.size());
    const int error = errno;
    ::fcntl(output_.get(), F_SETFL, flags);
    errno = error;
    return written;
}

}  // namespace bms
