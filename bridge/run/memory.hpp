#pragma once

namespace bms {

// Gives back the heap that reading the flags and the files took, and locks the program's pages in
// memory, so that a stop never waits for an SD card. Returns 0, or the errno of a failure to lock.
int settle_memory();

}  // namespace bms
