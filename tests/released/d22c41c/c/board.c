/* A Linux program with a clock of its own, for the library from `dist --board`. Its argument is one of
 * SYNCCLOCK_RTC_*, or 9 for no RTC. It does not touch the host's clock. */
#include <stdio.h>
#include <stdlib.h>

#define SYNCCLOCK_PREFIXED_ONLY
#include "portable.h"

/* The counter has 32 bits, runs at 10 MHz, and gains a cycle with each read of it or of the RTC. */
static int64_t elapsed, rtc_origin = NOON * SECOND + 300 * MS;
static uint64_t read_counter(void *nanos) { return (uint32_t)((*(int64_t *)nanos += 100) / 100); }
static int rtc;

static bool read_rtc(void *nanos, syncclock_timespec *time) {
    int64_t face = rtc_origin + (*(int64_t *)nanos += 100);
    *time = (syncclock_timespec){face / SECOND, rtc == SYNCCLOCK_RTC_OWN_FRACTION ? face % SECOND : 0};
    return true;
}

static bool write_rtc(void *nanos, const syncclock_timespec *time) {
    int64_t face = rtc_origin + *(int64_t *)nanos;
    rtc_origin += time->tv_sec * SECOND + (rtc == SYNCCLOCK_RTC_OWN_FRACTION ? time->tv_nsec : face % SECOND) - face;
    return true;
}

static _Noreturn void fail(const char *text) { fputs(text, stderr), exit(1); }
static void await_tick(void) { elapsed += 10 * MS, syncclock_hardclock(); }

int main(int count, char **arguments) {
    static uint32_t registers[1024];
    rtc = atoi(arguments[count - 1]);
    syncclock_board board = {
        .counter_bits = 32, .tick_hz = 100, .context = &elapsed, .read_counter = read_counter,
        .backstop = NOON - 10 * 365 * 86400, .base_time = NOON - 86400, .time = NOON + 77,
    };
    CHECK(syncclock_init_board(&board) == -SYNCCLOCK_EINVAL);
    board.counter_hz = 10000000;
    if (rtc == 9) {
        CHECK(syncclock_init_board(&board) == SYNCCLOCK_BAD_RTC && syncclock_nanotime().tv_sec == NOON + 77);
    } else if (rtc == SYNCCLOCK_RTC_GOLDFISH || rtc == SYNCCLOCK_RTC_PL031) {
        registers[0] = rtc == SYNCCLOCK_RTC_PL031 ? NOON : (uint32_t)(NOON * SECOND);
        registers[1] = NOON * SECOND >> 32, registers[3] = 1;
        board.rtc = rtc, board.rtc_address = (size_t)registers;
        CHECK(syncclock_init_board(&board) == 0 && syncclock_nanotime().tv_sec == NOON);
    } else {
        board.rtc = rtc, board.read_rtc = read_rtc, board.write_rtc = write_rtc;
        CHECK(syncclock_init_board(&board) == 0 && syncclock_init_board(&board) == -SYNCCLOCK_EINVAL);
        wait_for(5 * SECOND);
        CHECK(near(utc(), rtc_origin + elapsed, 25 * MS));
        CHECK(syncclock_rtc_sync(30) == 0 && syncclock_rtc_sync(0) == 0 && syncclock_shutdown() == 0);
        portable();
    }
    return puts("done") < 0;
}
