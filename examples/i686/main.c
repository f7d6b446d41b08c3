/* A 32-bit PC kernel whose tick is the PIT's. It slews, sleeps on a timer and passes a leap second. */
#include "machine.h"
#include "syncclock.h"

static syncclock_timers timers;
static syncclock_timer_slot slots[4];

void on_timer(void) {
    syncclock_hardclock();
    end_of_interrupt();
}

static void check(int result) {
    if (result >= 0) return;
    print("error ");
    print_number(-result);
    print("\n");
    leave(false);
}

static void show_the_time(void) {
    syncclock_date date;
    char text[SYNCCLOCK_DATE_SIZE];
    check(syncclock_date_now(false, &date));
    check(syncclock_format_date(&date, 3, text, sizeof text));
    print(text);
    print("\n");
}

static void sleep(syncclock_timespec length) {
    syncclock_expired expired;
    check(syncclock_timer_set(&timers, SYNCCLOCK_CLOCK_MONOTONIC, 0, &length, NULL, NULL, NULL));
    while (!syncclock_timer_expire(&timers, &expired)) halt();
}

void kernel_main(void) {
    static const syncclock_setup setup = {.tick_hz = 1000};
    check(syncclock_start(&setup));
    check(syncclock_timers_init(&timers, slots, 4));
    enable_timer_interrupt();
    show_the_time();

    syncclock_timeval left;
    check(syncclock_adjtime(&(syncclock_timeval){0, 2000}, NULL));
    sleep((syncclock_timespec){1, 0});
    check(syncclock_adjtime(NULL, &left));
    print("slewed by ");
    print_number(2000 - left.tv_usec);
    print(" us in a second\n");

    check(syncclock_settime(&(syncclock_timespec){1483228798, 500000000}));
    check(syncclock_ntp_adjtime(&(syncclock_ntp_timex){.mode = SYNCCLOCK_MOD_STATUS, .status = SYNCCLOCK_STA_INS}));
    for (int second = 0; second < 3; second++) {
        sleep((syncclock_timespec){1, 0});
        show_the_time();
    }
    leave(true);
}
