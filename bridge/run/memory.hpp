#pragma once

namespace bms {

// Gives back what reading the flags and the files took: freed heap, and the pages of code and text
// that ran only once. A page that is needed again comes back from the system's file cache.
void release_startup_memory();

}  // namespace bms
