#include "machine.h"

#define FINISHER ((volatile uint32_t *)0x100000)
#define MTIMECMP ((volatile uint64_t *)0x2004000)
#define MTIME ((volatile uint64_t *)0x200bff8)
#define UART ((volatile char *)0x10000000)

extern const char stack_guard[2][8192];

void halt_for(int hart, int64_t nanoseconds) {
    MTIMECMP[hart] = *MTIME + nanoseconds / (1000000000 / TIMEBASE_HZ) + 1;
    __asm__ volatile("wfi" : : : "memory");
}

void print(const char *text) {
    while (*text) *UART = *text++;
}

void print_number(uint64_t number) {
    if (number / 10) print_number(number / 10);
    *UART = '0' + number % 10;
}

void leave(bool success) {
    char dirt = 0;
    for (int i = 0; i < 4096; i++) dirt |= stack_guard[0][i] | stack_guard[1][i];
    if (dirt) print("a stack overflowed\n");
    for (;;) *FINISHER = success && !dirt ? 0x5555 : 0x13333;
}
