/* Preloaded into the bridge: counts its heap allocations in the file $ALLOCATION_COUNT. */
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

void* __libc_malloc(size_t size);
void* __libc_calloc(size_t count, size_t size);
void* __libc_realloc(void* memory, size_t size);

static uint64_t* counter;
static pid_t owner;

__attribute__((constructor)) static void map_counter(void) {
    const char* path = getenv("ALLOCATION_COUNT");
    if (path != NULL) {
        counter =
            mmap(NULL, sizeof *counter, PROT_READ | PROT_WRITE, MAP_SHARED, open(path, O_RDWR), 0);
        owner = getpid();
    }
}

/* The child that writes a recording may allocate. */
static void count_one(void) {
    if (counter != NULL && getpid() == owner) {
        ++*counter;
    }
}

void* malloc(size_t size) {
    count_one();
    return __libc_malloc(size);
}

void* calloc(size_t count, size_t size) {
    count_one();
    return __libc_calloc(count, size);
}

void* realloc(void* memory, size_t size) {
    count_one();
    return __libc_realloc(memory, size);
}
