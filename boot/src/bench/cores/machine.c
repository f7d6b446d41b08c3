#include "machine.h"

#include <stddef.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

#if __ARM_ARCH_PROFILE == 'M' /* mps2-an385 and mps2-an386 */

__asm__(".pushsection .entry, \"a\"\n .word stack_top, start\n .popsection");

const uint32_t TIMER_MHZ = 25;

void start(void) {
    REGISTER(0x40000008) = UINT32_MAX;
    REGISTER(0x40000000) = 1;
    REGISTER(0x40004010) = 16;
    REGISTER(0x40004008) = 1;
    kernel_main();
}

uint32_t timer(void) { return ~REGISTER(0x40000004); }

void put(char letter) { REGISTER(0x40004000) = letter; }

void leave(void) {
    for (;;) REGISTER(0xe000ed0c) = 0x05fa0004;
}

#elif defined(__arm__) /* virt */

__asm__(".global start\n .type start, %function\n start: ldr sp, =stack_top\n b kernel_main\n .ltorg");

const uint32_t TIMER_MHZ = 125;

uint32_t timer(void) {
    uint32_t low, high;
    __asm__ volatile("mrrc p15, 1, %0, %1, c14" : "=r"(low), "=r"(high));
    return low * 2;
}

void put(char letter) { REGISTER(0x9000000) = letter; }

void leave(void) {
    for (;;) __asm__ volatile(".arch_extension virt\n ldr r0, =0x84000008\n hvc 0" : : : "r0");
}

#elif defined(__aarch64__) /* virt */

__asm__(".global start\n start: ldr x0, =stack_top\n mov sp, x0\n b kernel_main");

const uint32_t TIMER_MHZ = 125;

uint32_t timer(void) {
    uint64_t count;
    __asm__ volatile("mrs %0, cntvct_el0" : "=r"(count));
    return count * 2;
}

void put(char letter) { REGISTER(0x9000000) = letter; }

void leave(void) {
    for (;;) __asm__ volatile("ldr x0, =0x84000008\n hvc 0" : : : "x0");
}

#elif defined(__riscv) /* virt */

__asm__(".pushsection .entry, \"ax\"\n .global start\n start: lla sp, stack_top\n tail kernel_main\n .popsection");

const uint32_t TIMER_MHZ = 10;

uint32_t timer(void) { return REGISTER(0x200bff8); }

void put(char letter) { *(volatile char *)0x10000000 = letter; }

void leave(void) {
    for (;;) REGISTER(0x100000) = 0x5555;
}

#elif defined(__i386__) /* pc */

__asm__(".pushsection .entry, \"ax\"\n .long 0x1badb002, 0, -0x1badb002\n"
        ".global start\n start: mov $stack_top, %esp\n cld\n call kernel_main\n .popsection");

const uint32_t TIMER_MHZ = 1000;

uint32_t timer(void) { return __builtin_ia32_rdtsc(); }

static void out(uint16_t port, uint8_t byte) { __asm__ volatile("outb %0, %1" : : "a"(byte), "Nd"(port)); }

void put(char letter) { out(0x3f8, letter); }

void leave(void) {
    for (;;) out(0x64, 0xfe);
}

#endif

/* The compiler calls these to fill and copy structures. */

void *memset(void *to, int value, size_t length) {
    while (length--) ((volatile char *)to)[length] = value;
    return to;
}

void *memcpy(void *to, const void *from, size_t length) {
    while (length--) ((volatile char *)to)[length] = ((const char *)from)[length];
    return to;
}
