/* No floating-point unit is switched on, so any use of one traps, and a trap fails the test. */
#include "machine.h"

#define ENTRY(code) __asm__(".pushsection .entry, \"ax\"\n.global start\n" code "\n.popsection")

void trap(void) { print("a trap\n"), leave(false); }

#if defined(__riscv) /* virt */

ENTRY("start: csrr a0, mhartid; bnez a0, 2f; lla t0, 1f; csrw mtvec, t0; lla sp, stack_top; tail kernel_main\n"
      ".balign 4; 1: tail trap; 2: wfi; j 2b");

static void put(char letter) { *(volatile char *)0x10000000 = letter; }

void leave(bool success) {
    for (;;) REGISTER(0x100000) = success ? 0x5555 : 0x13333;
}

#elif defined(__aarch64__) /* virt */

ENTRY("start: ldr x0, =stack_top; mov sp, x0; adr x0, 1f; msr vbar_el1, x0; mov x0, 0; b kernel_main\n"
      ".balign 2048; 1: .rept 512; b trap; .endr");

static void put(char letter) { REGISTER(0x9000000) = letter; }

void leave(bool success) {
    uint64_t reason[] = {0x20026, !success};
    for (;;) __asm__ volatile("mov x1, %0; mov x0, 0x18; hlt 0xf000" : : "r"(reason) : "x0", "x1", "memory");
}

#else

#if __ARM_ARCH_PROFILE == 'A' /* virt */

#define SEMIHOSTING "svc 0x123456"
ENTRY("start: ldr sp, =stack_top; adr r0, 1f; mcr p15, 0, r0, c12, c0, 0; mov r0, #0; b kernel_main\n"
      ".balign 32; 1: .rept 8; b 2f; .endr; 2: ldr sp, =stack_top; b trap");

static void put(char letter) { REGISTER(0x9000000) = letter; }

#else

#define SEMIHOSTING "bkpt 0xab"
ENTRY(".word stack_top, start, on_nmi; .rept 12; .word trap; .endr; .word on_systick");

__attribute__((weak)) void on_nmi(void) { trap(); }
__attribute__((weak)) void on_systick(void) { trap(); }

#if __ARM_ARCH == 6 /* microbit */

void start(void) { REGISTER(0x40002500) = 4, REGISTER(0x40002008) = 1, kernel_main(0); }

static void put(char letter) { REGISTER(0x4000251c) = letter; }

#else /* mps2 */

void start(void) { REGISTER(0x40004010) = 16, REGISTER(0x40004008) = 1, kernel_main(0); }

static void put(char letter) { REGISTER(0x40004000) = letter; }

#endif
#endif

void leave(bool success) {
    register uint32_t call __asm__("r0") = 0x18, reason __asm__("r1") = success ? 0x20026 : 0x20023;
    for (;;) __asm__ volatile(SEMIHOSTING : : "r"(call), "r"(reason));
}

#endif

void print(const char *text) {
    while (*text) put(*text++);
}

void print_number(uint32_t number) {
    if (number > 9) print_number(number / 10);
    put('0' + number % 10);
}

/* The compiler calls this to copy structures. */
void *memcpy(void *to, const void *from, __SIZE_TYPE__ length) {
    while (length--) ((volatile char *)to)[length] = ((const char *)from)[length];
    return to;
}
