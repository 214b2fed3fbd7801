#include "bridge/run/memory.hpp"

#include <malloc.h>

namespace bms {

void release_startup_memory() {
    ::malloc_trim(0);
}

}  // namespace bms
