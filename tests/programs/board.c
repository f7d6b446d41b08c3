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
    syncclock_board board = {.counter_hz = 32768, .context = &count, .read_rtc = read_rtc, .rtc = SYNCCLOCK_RTC_OWN_FRACTION};
    if (syncclock_init_board(&board) != -SYNCCLOCK_EINVAL) return 1;
    board.read_counter = read_counter;
    if (syncclock_init_board(&board) || syncclock_adjtime(&(syncclock_timeval){1, 0}, NULL)) return 2;

    count += 110 * 32768;
    syncclock_date date;
    char text[SYNCCLOCK_DATE_SIZE];
    return syncclock_date_now(false, &date) || syncclock_format_date(&date, 2, text, sizeof text) < 0 || puts(text) < 0;
}
