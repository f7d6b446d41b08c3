/* In place of the C example's main.c: starts on a machine with few chips, and says what it found. */
#include "machine.h"
#include "syncclock.h"

static _Alignas(4096) uint8_t page[4096];

void on_timer(void) {}

void kernel_main(void) {
    syncclock_setup setup = {.time = 1000000000, .pc = {
        .own_tick = true, .hypervisor_page = (uintptr_t)page, .hypervisor_page_physical = (uintptr_t)page}};
    int status = syncclock_start(&setup);
    if (status == -SYNCCLOCK_ENODEV) {
        print("stated, ");
        setup.pc.tsc_hz = 1000000000;
        status = syncclock_start(&setup);
    }
    syncclock_counter tsc;
    if (status < 0 || syncclock_counter_report(SYNCCLOCK_COUNTER_TSC, &tsc) < 0 || !tsc.in_use) leave(false);

    while (nanouptime().tv_nsec < 20000000) syncclock_hardclock();
    print_number((tsc.hertz + 500000) / 1000000);
    print(status == SYNCCLOCK_BAD_RTC ? " MHz, no RTC, " : " MHz, RTC, ");
    print_number(microtime().tv_sec);
    print("\n");
    leave(true);
}
