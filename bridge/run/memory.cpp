#include "bridge/run/memory.hpp"

#include <link.h>
#include <malloc.h>
#include <sys/mman.h>

#include <cerrno>
#include <span>

namespace bms {
namespace {

// The program's own pages are all read in now, since those of a stop have not run yet. A stop
// calls nothing in the libraries that a regular set does not, so theirs are locked as they are
// used.
int lock_segments(dl_phdr_info* object, std::size_t /*size*/, void* /*context*/) {
    const bool is_library = object->dlpi_name[0] != '\0';
    for (const auto& segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
        // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers
        const auto* start = reinterpret_cast<const void*>(object->dlpi_addr + segment.p_vaddr);
        if (segment.p_type == PT_LOAD &&
            ::mlock2(start, segment.p_memsz, is_library ? MLOCK_ONFAULT : 0) != 0) {
            return errno;
        }
    }
    return 0;
}

}  // namespace

int settle_memory() {
    ::munlockall();
    ::malloc_trim(0);
    // This keeps the heap, the stack and the recorder out of swap. It counts all that they have
    // reserved against the limit, so it is often refused outside the service, and may fail.
    ::mlockall(MCL_CURRENT | MCL_ONFAULT);
    return ::dl_iterate_phdr(lock_segments, nullptr);
}

}  // namespace bms
