/* For a kernel that checks calls and measures their stack. CALL and RUN print "BYTES NAME" whenever a
 * call has gone deeper than before. */
#include <stddef.h>

#include "machine.h"

#define CHECK(condition) ((condition) ? (void)0 : (print("failed: " #condition "\n"), leave(false)))

void *memset(void *to, int byte, size_t length) {
    for (volatile char *at = to; length--; at++) *at = byte;
    return to;
}

#if defined(__riscv)
#define READ_SP "mv %0, sp"
#elif defined(__arm__) || defined(__aarch64__)
#define READ_SP "mov %0, sp"
#elif defined(__i386__)
#define READ_SP "mov %%esp, %0"
#else
#define READ_SP "mov %%rsp, %0"
#endif

enum { PAINT = 0x5ca1ab1e, PAINTED_WORDS = 1024 };

static __attribute__((noinline)) void record(const char *name, int bytes, int *deepest) {
    if (bytes <= *deepest) return;
    print_number(*deepest = bytes);
    print(" ");
    print(name);
    print("\n");
}

/* The paint is taken off again, since it may lie on the example's guard. */
#define RUN(function, ...) do { \
    static int deepest; \
    volatile uint32_t *top; \
    __asm__ volatile(READ_SP : "=r"(top) : : "memory"); \
    for (int word = 1; word <= PAINTED_WORDS; word++) top[-word] = PAINT; \
    __VA_ARGS__; \
    int words = PAINTED_WORDS; \
    while (words && top[-words] == PAINT) top[-words--] = 0; \
    record(#function, 4 * words, &deepest); \
} while (0)

#define CALL(function, ...) ({ \
    static __typeof__(function(__VA_ARGS__)) returned; \
    RUN(function, returned = function(__VA_ARGS__)); \
    returned; \
})
