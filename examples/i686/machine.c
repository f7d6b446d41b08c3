#include "machine.h"

enum { VECTOR = 32, PIC = 0x20, COM1 = 0x3f8, EXIT = 0xf4 };

extern const char timer_entry[], stack_guard[4096];

static void out(uint16_t port, uint8_t byte) { __asm__ volatile("outb %0, %1" : : "a"(byte), "Nd"(port)); }

void enable_timer_interrupt(void) {
    static uint16_t gates[VECTOR + 1][4];
    uint32_t entry = (uint32_t)timer_entry, table = (uint32_t)gates;
    gates[VECTOR][0] = entry;
    gates[VECTOR][1] = 8;
    gates[VECTOR][2] = 0x8e00;
    gates[VECTOR][3] = entry >> 16;
    __asm__ volatile("lidt %0" : : "m"((uint16_t[]){sizeof gates - 1, table, table >> 16}) : "memory");

    /* The first PIC's three words of set-up, and then a mask that leaves IRQ 0. */
    out(PIC, 0x11);
    for (const uint8_t *word = (const uint8_t[]){VECTOR, 4, 1, 0xfe, 0}; *word; word++) out(PIC + 1, *word);
    __asm__ volatile("sti");
}

void end_of_interrupt(void) { out(PIC, 0x20); }

void halt(void) { __asm__ volatile("hlt" : : : "memory"); }

void print(const char *text) {
    for (; *text; text++) out(COM1, *text);
}

void print_number(uint32_t number) {
    if (number > 9) print_number(number / 10);
    out(COM1, '0' + number % 10);
}

void leave(bool success) {
    bool overflowed = false;
    for (unsigned i = 0; i < sizeof stack_guard; i++) overflowed |= stack_guard[i];
    if (overflowed) print("the stack overflowed\n");
    out(EXIT, success && !overflowed ? 0x10 : 0x11);
    for (;;) halt();
}
