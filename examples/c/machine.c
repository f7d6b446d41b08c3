#include "machine.h"

#include <stddef.h>

enum { TIMER = 32 };

void timer_entry(void);

static void outb(uint16_t port, uint8_t value) {
    __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port));
}

void enable_timer_interrupt(void) {
    static uint64_t idt[TIMER + 1][2];
    /* An interrupt gate in segment 8. The kernel lies below 4 GiB. */
    uint64_t entry = (uint64_t)timer_entry;
    idt[TIMER][0] = (entry & 0xffff) | 8ull << 16 | 0x8eull << 40 | entry >> 16 << 48;
    struct __attribute__((packed)) { uint16_t limit; void *base; } pointer = {sizeof idt - 1, idt};
    __asm__ volatile("lidt %0" : : "m"(pointer) : "memory");

    /* The first PIC, with its vectors from TIMER and all but IRQ 0 masked. */
    outb(0x20, 0x11);
    outb(0x21, TIMER);
    outb(0x21, 0x04);
    outb(0x21, 0x01);
    outb(0x21, 0xfe);
    __asm__ volatile("sti");
}

void end_of_interrupt(void) { outb(0x20, 0x20); }

void halt(void) { __asm__ volatile("hlt"); }

void print(const char *text) {
    while (*text) outb(0x3f8, *text++);
}

void print_number(uint64_t number) {
    if (number >= 10) print_number(number / 10);
    outb(0x3f8, '0' + number % 10);
}

void leave(bool success) {
    outb(0xf4, success ? 0x10 : 0x11);
    for (;;) halt();
}

/* A kernel's own memcpy takes the place of the library's, which is weak. */
void *memcpy(void *to, const void *from, size_t length) {
    void *start = to;
    __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(length) : : "memory");
    return start;
}
