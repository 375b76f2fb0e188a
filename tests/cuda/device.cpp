// The stand-in GPU: a process with its own memory, which takes commands on standard input.
// The build gives it kernels.inc, which includes the .cu files and lists their kernels.
#include <malloc.h>
#include <stdint.h>

#include <utility>

#include "launch_model.h"

static uint64_t arguments[64];

// As NumPy names them, after a star for a pointer.
template <class T> static const char* const type_name = nullptr;
#define TYPE(T, name)                                    \
  template <> const char* const type_name<T> = name;     \
  template <> const char* const type_name<T*> = "*" name; \
  template <> const char* const type_name<const T*> = "*" name;
TYPE(int, "int32") TYPE(float, "float32") TYPE(double, "float64")

template <auto kernel, class = decltype(kernel)> struct Entry;
template <auto kernel, class... Types> struct Entry<kernel, void (*)(Types...)> {
  template <size_t... n> __attribute__((no_sanitize("address", "undefined")))
  static void call(std::index_sequence<n...>) { kernel(*(Types*)&arguments[n]...); }
  static void run() { call(std::index_sequence_for<Types...>()); }
  static void describe() { (printf(" %s", type_name<Types>), ...); }
};

struct Kernel { const char* name; void (*run)(); void (*describe)(); };
#define ENTRY(name) {#name, Entry<name>::run, Entry<name>::describe},
#include "kernels.inc"

__attribute__((weak)) void after_launch(const char* kernel);

static void receive(void* into, size_t bytes) {
  if (fread(into, 1, bytes, stdin) != bytes) exit(0);
}

int main() {
  for (const Kernel& kernel : kernels) {
    printf("%s", kernel.name);
    kernel.describe();
    printf(";");
  }
  printf("\n");
  enum { ALLOCATE, FILL, WRITE, READ, LAUNCH };
  for (;;) {
    fflush(stdout);
    struct { uint64_t command, target, size, a, b, c; } order;
    receive(&order, sizeof order);
    void* memory = (void*)order.target;
    switch (order.command) {
      case ALLOCATE:
        memory = memset(memalign(256, order.size), 0xff, order.size);
        fwrite(&memory, sizeof memory, 1, stdout);
        break;
      case FILL: memset(memory, order.a, order.size); break;
      case WRITE: receive(memory, order.size); break;
      case READ: fwrite(memory, 1, order.size, stdout); break;
      case LAUNCH:
        receive(arguments, order.size);
        model::run_grid(kernels[order.target].run, order.a, order.b, order.c);
        if (after_launch) after_launch(kernels[order.target].name);
        break;
    }
  }
}
