#include "bridge/run/memory.hpp"

#include <link.h>
#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <span>

namespace bms {
namespace {

// Segments that are not writable hold only what their file does, so nothing is lost.
int unmap_read_only_pages(dl_phdr_info* object, std::size_t /*size*/, void* /*context*/) {
    const auto page = static_cast<std::uintptr_t>(::sysconf(_SC_PAGESIZE));
    for (const auto& segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
        const std::uintptr_t start = object->dlpi_addr + segment.p_vaddr;
        const std::uintptr_t first = (start + page - 1) / page * page;
        const std::uintptr_t end = (start + segment.p_memsz) / page * page;
        if (segment.p_type == PT_LOAD && (segment.p_flags & PF_W) == 0 && first < end) {
            // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as numbers
            ::madvise(reinterpret_cast<void*>(first), end - first, MADV_DONTNEED);
        }
    }
    return 0;
}

}  // namespace

void release_startup_memory() {
    ::malloc_trim(0);
    ::dl_iterate_phdr(unmap_read_only_pages, nullptr);
}

}  // namespace bms
