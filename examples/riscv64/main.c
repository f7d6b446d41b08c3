/* A RISC-V kernel with no periodic tick. Hart 0 slews, sleeps on a timer and passes a leap second,
 * while hart 1 reads the clock. */
#include "machine.h"
#include "syncclock.h"

static syncclock_timers timers;
static syncclock_timer_slot slots[4];
static _Atomic int64_t latest[2], reads[2];

static void check(bool holds, const char *what) {
    if (holds) return;
    print(what);
    print(" failed\n");
    leave(false);
}

/* No read is earlier than one that the other hart has finished. */
static void read_the_clock(int hart) {
    int64_t other = latest[!hart];
    syncclock_timespec now = syncclock_nanouptime();
    latest[hart] = now.tv_sec * 1000000000 + now.tv_nsec;
    check(latest[hart] >= other, "the order of reads");
    reads[hart]++;
}

static void show_the_time(void) {
    syncclock_date date;
    char text[SYNCCLOCK_DATE_SIZE];
    check(!syncclock_date_now(false, &date) && syncclock_format_date(&date, 3, text, sizeof text) > 0, "the date");
    print(text);
    print("\n");
}

static void sleep_a_second(void) {
    syncclock_timespec second = {1, 0};
    check(!syncclock_timer_set(&timers, SYNCCLOCK_CLOCK_MONOTONIC, 0, &second, NULL, NULL, NULL), "the timer");
    for (syncclock_expired expired; !syncclock_timer_expire(&timers, &expired); read_the_clock(0)) {
        halt_for(0, syncclock_next_wake(&timers));
        syncclock_hardclock();
    }
}

void kernel_main(int hart) {
    for (; hart == 1; halt_for(1, 1000000)) read_the_clock(1);

    static const syncclock_setup setup = {
        .riscv_mode = SYNCCLOCK_RISCV_MACHINE, /* Under OpenSBI it would be SYNCCLOCK_RISCV_SUPERVISOR. */
        .board = {.counter_hz = TIMEBASE_HZ, .rtc = SYNCCLOCK_RTC_GOLDFISH, .rtc_address = GOLDFISH_RTC},
    };
    check(!syncclock_start(&setup) && !syncclock_timers_init(&timers, slots, 4), "the start");
    show_the_time();

    syncclock_timeval left;
    check(!syncclock_adjtime(&(syncclock_timeval){0, 2000}, NULL), "the slew");
    sleep_a_second();
    syncclock_adjtime(NULL, &left);
    print("slewed by ");
    print_number(2000 - left.tv_usec);
    print(" us in a second\n");

    static syncclock_ntp_timex leap = {.mode = SYNCCLOCK_MOD_STATUS, .status = SYNCCLOCK_STA_INS};
    check(!syncclock_settime(&(syncclock_timespec){1483228798, 500000000}), "setting the time");
    check(syncclock_ntp_adjtime(&leap) >= 0, "announcing the leap");
    for (int second = 0; second < 3; second++) {
        sleep_a_second();
        show_the_time();
    }
    syncclock_timeval rtc;
    check(!syncclock_resettodr() && !syncclock_readtodr(&rtc) && rtc.tv_sec == 1483228800, "the RTC");
    print_number(reads[1]);
    print(" reads on hart 1, all in order with hart 0's\n");
    leave(true);
}
