/* In place of the C example's main.c: calls each function of the header. The RTC starts at
 * 2024-02-29T12:00:00. */
#include "machine.h"
#include "syncclock.h"

enum { NOON = 1709208000, EPERM = 1, EIO = 5, EFAULT = 14, ENODEV = 19, EINVAL = 22 };

#define CHECK(condition) ((condition) ? (void)0 : (print("failed: " #condition "\n"), leave(false)))

_Static_assert(sizeof(Synchronized_Clock_T) == 172, "Listing 1");

static volatile uint32_t events;

void on_timer(void) {
    events |= hardclock();
    syncclock_rtc_interrupt();
    syncclock_serial_interrupt();
    end_of_interrupt();
}

void *memcpy(void *to, const void *from, size_t length);

static bool copy_in(void *context, void *to, uint64_t from, size_t length) {
    return from == 0x1000 && memcpy(to, context, length);
}

static bool copy_out(void *context, uint64_t to, const void *from, size_t length) {
    return to == 0x1000 && memcpy(context, from, length);
}

static void system_calls(void) {
    syncclock_timespec page = {0, 0};
    syncclock_caller user = {&page, copy_in, copy_out, false};
    CHECK(syncclock_syscall(&user, 228, 0, 0x1000, 0, 0).result == 0 && page.tv_sec == nanotime().tv_sec);
    CHECK(syncclock_syscall(&user, 228, 0, 0x2000, 0, 0).result == -EFAULT);
    CHECK(syncclock_syscall(&user, 227, 0, 0x1000, 0, 0).result == -EPERM);
    CHECK(!syncclock_syscall(&user, 39, 0, 0, 0, 0).handled);

    page = (syncclock_timespec){3, 0};
    int64_t start = nanouptime().tv_sec;
    syncclock_outcome outcome = syncclock_syscall(&user, 35, 0x1000, 0, 0, 0);
    CHECK(outcome.handled && outcome.sleep);
    while (syncclock_nanos_until(outcome.clock_id, outcome.deadline) > 0) halt();
    CHECK(syncclock_gettime(1, &page) == 0 && page.tv_sec == start + 3);
    CHECK(syncclock_gettime(99, &page) == -EINVAL);
}

static void dialects(void) {
    syncclock_timeval delta = {1, 0};
    CHECK(adjtime(&delta, &delta) == 0 && delta.tv_sec == 0);
    CHECK(ntp_adjtime(NULL) == -EFAULT && ntp_adjtime(&(ntp_timex){.mode = MOD_CLKB}) == -ENODEV);

    uint32_t tuid, words[3];
    int64_t julian = JULIANTIMESTAMP(0, &tuid);
    events = 0;
    CHECK(SYSTEMCLOCK_SET_(julian + 3600000000, 7, tuid) == 0);
    halt();
    CHECK(events == SYNCCLOCK_ON_STEP && syncclock_step_cause() == SYNCCLOCK_CAUSE_OPERATOR);

    Synchronized_Clock_T clock = {.statusFlags = CLOCK_SYNCHRONIZATION_IS_ACTIVE};
    CHECK(SetSyncClockFields(SYNCCLOCK_STATUS_BIT, &clock) == 0);
    CHECK(GetClockStatus(words) == 0 && words[0] / 60 == NOON / 60 + 60 && words[2] == 4);
    CHECK(syncclock_set_zone("JST", 3, false) == -EINVAL && syncclock_set_zone("JST-9", 5, true) == 0);
    CHECK(GetSyncClockFields(SYNCCLOCK_TIMEZONE_OFFSET_BIT, &clock) == 0 && clock.timezoneOffset == -9 * 3600);
}

/* The RTC shows 13:00, and is now taken as Japan's time. */
static void rtc(void) {
    syncclock_timeval time;
    CHECK(inittodr(0) == 0 && nanotime().tv_sec / 60 == NOON / 60 - 8 * 60);
    halt();
    CHECK(syncclock_step_cause() == SYNCCLOCK_CAUSE_RTC || syncclock_step_cause() == SYNCCLOCK_CAUSE_CATCH_UP);
    CHECK(inittodr(NOON + 30 * 86400) == -EIO && readtodr(&time) == -EIO && inittodr(0) == 0);
    CHECK(resettodr() == 0 && readtodr(&time) == 0 && time.tv_sec / 60 == NOON / 60 - 8 * 60);
    CHECK(syncclock_rtc_sync(1) == -EINVAL && syncclock_rtc_sync(30) == 0 && syncclock_shutdown() == 0);
}

void kernel_main(void) {
    CHECK(nanotime().tv_sec == 0 && resettodr() == -ENODEV);
    CHECK(syncclock_start(&(syncclock_setup){.tick_hz = 1}) == -EINVAL);
    CHECK(syncclock_start(NULL) == 0 && syncclock_start(NULL) == -EINVAL);
    CHECK(syncclock_timecode_delay(2000000, 0) == -EINVAL && syncclock_timecode_delay(520000, 20000) == 0);
    enable_timer_interrupt();
    system_calls();
    dialects();
    rtc();
    print("done\n");
    leave(true);
}
