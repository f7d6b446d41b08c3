/* A position-independent Linux program with a clock of its own, on a counter that it moves. */
#include <stdio.h>

#define SYNCCLOCK_PREFIXED_ONLY
#include "syncclock.h"

static uint64_t read_counter(void *count) { return *(uint64_t *)count; }

static bool read_rtc(void *context, syncclock_timespec *time) {
    *time = (syncclock_timespec){1709208000, 300000000};
    return context;
}

int main(void) {
    uint64_t count = 0;
    syncclock_setup setup = {.board = {.counter_hz = 32768, .context = &count, .read_rtc = read_rtc, .rtc = SYNCCLOCK_RTC_OWN_FRACTION}};
    if (syncclock_start(&setup) != -SYNCCLOCK_EINVAL) return 1;
    setup.board.read_counter = read_counter;
    if (syncclock_start(&setup) || syncclock_adjtime(&(syncclock_timeval){1, 0}, NULL)) return 2;

    /* A timer for two cycles' time may be set at the very end of a cycle, so it takes three. */
    static const int clocks[] = {SYNCCLOCK_CLOCK_REALTIME, SYNCCLOCK_CLOCK_MONOTONIC_RAW, SYNCCLOCK_CLOCK_BOOTTIME};
    syncclock_timers timers;
    syncclock_timer_slot slot;
    syncclock_timers_init(&timers, &slot, 1);
    for (int i = 0; i < 3; i++) {
        uint64_t set_at = count;
        if (syncclock_timer_set(&timers, clocks[i], 0, &(syncclock_timespec){0, 61035}, NULL, NULL, NULL)) return 3;
        for (syncclock_expired expired; !syncclock_timer_expire(&timers, &expired);) count++;
        if (count - set_at != 3) return 4;
    }

    count = 110 * 32768;
    syncclock_date date;
    char text[SYNCCLOCK_DATE_SIZE];
    return syncclock_date_now(false, &date) || syncclock_format_date(&date, 2, text, sizeof text) < 0 || puts(text) < 0;
}
