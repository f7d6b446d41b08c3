/* GetSyncClockFields, SetSyncClockFields and GetClockStatus. */
#include "calls.h"
#include <stddef.h>

typedef struct {
    uint32_t clock[2], statusFlags, adjustmentCount;
    int32_t adjustmentValue[2], grossCorrection[2], tickIncrement[2];
    uint32_t stdTickIncrement[2];
    int32_t eventOffset[2];
    uint32_t eventTime, daylight;
    int32_t timezoneOffset, tzname[2];
    char timezoneString[80];
    int32_t daylightOffset, daylightOnOff;
    uint32_t startDSTime, stopDSTime;
} SyncClock;
_Static_assert(sizeof(SyncClock) == 172, "the size in Novell's note");

enum {
    CLOCK = 0x1, TICK_INCREMENT = 0x2, ADJUSTMENT = 0x4, GROSS_CORRECTION = 0x8, ADJUSTMENT_COUNT = 0x10,
    STATUS = 0x20, STD_TICK = 0x40, EVENT_TIME = 0x80, EVENT_OFFSET = 0x100, HARDWARE_CLOCK = 0x200,
    RESERVED = 0x400, DAYLIGHT = 0x800, TIMEZONE_OFFSET = 0x1000, TZNAME = 0x2000, TIMEZONE_STRING = 0x4000,
    DAYLIGHT_OFFSET = 0x8000, DAYLIGHT_ON_OFF = 0x10000, START_DST = 0x20000, STOP_DST = 0x40000,
    EVERY_FIELD = 0x7ffff & ~HARDWARE_CLOCK,
};
enum { IS_SYNCHRONIZED = 0x1, IS_NETWORK_SYNCHRONIZED = 0x2, SYNCHRONIZATION_IS_ACTIVE = 0x4, SECONDARY = 0x200 };

#define GET(mask, pointer) syscall(SYS_GetSyncClockFields, mask, pointer)
#define SET(mask, ...) syscall(SYS_SetSyncClockFields, mask, &(SyncClock){__VA_ARGS__})

static SyncClock get(uint32_t mask) {
    SyncClock clock = {0};
    OK(GET(mask, &clock));
    return clock;
}

static uint32_t status_flags(void) {
    uint32_t words[3];
    OK(syscall(SYS_GetClockStatus, words));
    NEAR(words[0] * SECOND + (words[1] * SECOND >> 32), now(CLOCK_REALTIME), 50 * US);
    return words[2];
}

/* The test boots this with the zone MST7MDT,M3.2.0,M11.1.0. */
static void each_mask_bit_gets_its_own_field(void) {
#define FIELD(bit, name) {bit, offsetof(SyncClock, name), sizeof ((SyncClock *)0)->name}
    static const struct { uint32_t bit; size_t offset, size; } fields[] = {
        FIELD(TICK_INCREMENT, tickIncrement), FIELD(ADJUSTMENT, adjustmentValue), FIELD(STATUS, statusFlags),
        FIELD(GROSS_CORRECTION, grossCorrection), FIELD(ADJUSTMENT_COUNT, adjustmentCount), {RESERVED, 0, 0},
        FIELD(STD_TICK, stdTickIncrement), FIELD(EVENT_TIME, eventTime), FIELD(EVENT_OFFSET, eventOffset),
        FIELD(DAYLIGHT, daylight), FIELD(TIMEZONE_OFFSET, timezoneOffset), FIELD(TZNAME, tzname),
        FIELD(TIMEZONE_STRING, timezoneString), FIELD(DAYLIGHT_OFFSET, daylightOffset),
        FIELD(DAYLIGHT_ON_OFF, daylightOnOff), FIELD(START_DST, startDSTime), FIELD(STOP_DST, stopDSTime),
    };
    OK(SET(CLOCK, .clock = {1719792000, 1u << 31})); /* 2024-07-01 00:00:00.5 */
    SyncClock all = get(EVERY_FIELD), one, expected;
    EQUAL(all.clock[0], 1719792000);
    NEAR(all.clock[1], 1LL << 31, 1 << 22);
    NEAR(all.stdTickIncrement[1], (65536LL << 32) / 1193182, 1);
    EQUAL(all.tickIncrement[1], all.stdTickIncrement[1]);
    CHECK(all.daylight && all.daylightOnOff && all.timezoneOffset == 7 * 3600 && all.daylightOffset == 3600);
    CHECK(!strcmp(all.timezoneString + all.tzname[0], "MST") && !strcmp(all.timezoneString + all.tzname[1], "MDT"));
    EQUAL(all.stopDSTime, 1730620800);  /* 2024-11-03 08:00 */
    EQUAL(all.startDSTime, 1741510800); /* 2025-03-09 09:00 */

    for (size_t i = 0; i < COUNT(fields); i++) {
        memset(&one, 0xaa, sizeof one);
        expected = one;
        memcpy((char *)&expected + fields[i].offset, (char *)&all + fields[i].offset, fields[i].size);
        OK(GET(fields[i].bit, &one));
        EQUAL(memcmp(&one, &expected, sizeof one) ? fields[i].bit : 0, 0);
    }
}

static void an_adjustment_adds_its_values_and_its_gross_correction(void) {
    set_time(START);
    int64_t before = steered();
    /* Nine ticks of -1/256 s and a last of +1/64 s. */
    OK(SET(ADJUSTMENT | GROSS_CORRECTION | ADJUSTMENT_COUNT, .adjustmentCount = 10,
           .adjustmentValue = {-1, -(1 << 24)}, .grossCorrection = {0, 1 << 26}));
    pause_for(5 * TICK);
    NEAR(get(ADJUSTMENT_COUNT).adjustmentCount, 5, 1);
    pause_for(SECOND);
    EQUAL(get(ADJUSTMENT_COUNT).adjustmentCount, 0);
    NEAR(steered() - before, -5 * SECOND / 256, US);
}

/* Listing 2 of the note: change the tick, cancel the adjustment and tell the synchronizing agent. */
static void a_new_tick_increment_cooperates_with_timesync(void) {
    set_time(START);
    OK(SET(STATUS | ADJUSTMENT | ADJUSTMENT_COUNT, .adjustmentCount = 1000, .adjustmentValue = {0, 1 << 24},
           .statusFlags = SYNCHRONIZATION_IS_ACTIVE | IS_NETWORK_SYNCHRONIZED | SECONDARY));
    EQUAL(status_flags(), SYNCHRONIZATION_IS_ACTIVE | IS_NETWORK_SYNCHRONIZED | IS_SYNCHRONIZED | SECONDARY);

    SyncClock clock = get(STATUS | STD_TICK);
    clock.statusFlags &= ~IS_NETWORK_SYNCHRONIZED;
    clock.tickIncrement[0] = 0;
    clock.tickIncrement[1] = clock.stdTickIncrement[1] + clock.stdTickIncrement[1] / 1000;
    clock.adjustmentCount = 0;
    OK(syscall(SYS_SetSyncClockFields, STATUS | TICK_INCREMENT | ADJUSTMENT_COUNT, &clock));

    EQUAL(status_flags(), SYNCHRONIZATION_IS_ACTIVE | SECONDARY);
    pause_for(SECOND);
    NEAR(gain_in(10010 * MS), 10 * MS, US);
}

static void an_absolute_sleep_follows_a_scheduled_step(void) {
    set_time(START);
    int64_t start = true_time();
    OK(SET(EVENT_TIME | EVENT_OFFSET, .eventTime = START / SECOND + 2, .eventOffset = {3600, 0}));
    EQUAL(nap(CLOCK_REALTIME, TIMER_ABSTIME, START + 3603 * SECOND), 0);
    NEAR(true_time() - start, 3 * SECOND, 100 * US);

    OK(SET(EVENT_TIME | EVENT_OFFSET, .eventTime = START / SECOND + 3604, .eventOffset = {-5, 0}));
    EQUAL(nap(CLOCK_REALTIME, TIMER_ABSTIME, START + 3605 * SECOND), 0);
    NEAR(true_time() - start, 10 * SECOND, 100 * US);
}

static void the_hardware_clock_bit_writes_and_reads_the_rtc(void) {
    OK(SET(CLOCK | HARDWARE_CLOCK, .clock = {1000000000, 0}));
    OK(SET(CLOCK, .clock = {1200000000, 1u << 30}));
    NEAR(rtc_seconds(), 1000000000, 1);
    SyncClock clock = get(CLOCK | HARDWARE_CLOCK);
    NEAR(clock.clock[0], 1000000000, 1);
    NEAR(clock.clock[1], 1 << 30, 1 << 24);
    EQUAL(now(CLOCK_REALTIME) / SECOND, clock.clock[0]);
}

static void a_refused_netware_call_changes_nothing(void) {
    SyncClock clock;
    set_time(START);
    int64_t before = steered();
    FAILS(GET(CLOCK, NULL), EFAULT);
    FAILS(syscall(SYS_SetSyncClockFields, CLOCK, KERNEL_ADDRESS), EFAULT);
    FAILS(syscall(SYS_GetClockStatus, KERNEL_ADDRESS), EFAULT);
    FAILS(GET(0x80000, &clock), EINVAL);
    FAILS(SET(CLOCK | TICK_INCREMENT, .clock = {1800000000}, .tickIncrement = {0, 0}), EINVAL);
    FAILS(SET(CLOCK | ADJUSTMENT | ADJUSTMENT_COUNT, .clock = {1800000000}, .adjustmentCount = 5, .adjustmentValue = {-1, 0}), EINVAL);
    FAILS(SET(CLOCK | STD_TICK, .clock = {1800000000}, .stdTickIncrement = {0, 1 << 28}), EINVAL);
    FAILS(SET(CLOCK | TIMEZONE_OFFSET, .clock = {1800000000}, .timezoneOffset = 3600), EINVAL);
    pause_for(SECOND);
    NEAR(steered(), before, US);

    set_softclock(1LL << 32);
    FAILS(GET(CLOCK, &clock), EOVERFLOW);
    FAILS(syscall(SYS_GetClockStatus, &clock), EOVERFLOW);
    OK(GET(STATUS, &clock));
}

static void without_privilege_netware_only_reads(void) {
    SyncClock clock = get(EVERY_FIELD);
    EQUAL(status_flags(), IS_SYNCHRONIZED);
    FAILS(SET(CLOCK, .clock = {1000000000}), EPERM);
    FAILS(GET(HARDWARE_CLOCK, &clock), EPERM);
}

CASES(CASE(each_mask_bit_gets_its_own_field), CASE(an_adjustment_adds_its_values_and_its_gross_correction),
      CASE(a_new_tick_increment_cooperates_with_timesync), CASE(an_absolute_sleep_follows_a_scheduled_step),
      CASE(the_hardware_clock_bit_writes_and_reads_the_rtc), CASE(a_refused_netware_call_changes_nothing),
      CASE(without_privilege_netware_only_reads))
