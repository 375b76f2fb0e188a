// Counts the bytes of device memory that each launch on the stand-in GPU reads and writes.
// The kernels are compiled as for the thread sanitizer, whose hooks are these instead.
#include <stdio.h>
#include <string.h>

#include <cstddef>

constexpr size_t CAPACITY = size_t(1) << 29;
constexpr char READ = 1, WRITTEN = 2;
alignas(256) static char memory[CAPACITY];
static char marks[CAPACITY / 4];  // a word counts once a launch, as if the cache were perfect
static size_t used, bytes[3];

static void touch(void* address, size_t size, char kind) {
  size_t start = (char*)address - memory;
  if (start >= used) return;
  for (size_t word = start / 4; word < (start + size) / 4; word++) {
    bytes[int(kind)] += marks[word] & kind ? 0 : 4;
    marks[word] |= kind;
  }
}

void after_launch(const char* kernel) {
  fprintf(stderr, "%s %zu %zu\n", kernel, bytes[READ], bytes[WRITTEN]);
  bytes[READ] = bytes[WRITTEN] = 0;
  memset(marks, 0, used / 4);
}

#define HOOKS(size)                                                   \
  void __tsan_read##size(void* at) { touch(at, size, READ); }         \
  void __tsan_write##size(void* at) { touch(at, size, WRITTEN); }

extern "C" {
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
void __tsan_read_range(void* at, size_t size) { touch(at, size, READ); }
void __tsan_write_range(void* at, size_t size) { touch(at, size, WRITTEN); }
void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}

void* __wrap_memalign(size_t alignment, size_t size) {
  void* start = memory + used;
  used += (size + alignment - 1) / alignment * alignment;
  return used <= CAPACITY ? start : nullptr;
}
}
