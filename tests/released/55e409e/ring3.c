/* A static Linux program that makes every time call, by its number and through libc.
 *
 *   --in-guest calls         needs an HPET and the right to set the clock
 *   --in-guest unprivileged  needs that right denied
 *   --in-guest settings      checks what settings.cfg has left
 *
 * It sets the clock, so it refuses to run on a kernel that lacks syncclock's own calls. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <sys/timex.h>
#include <time.h>
#include <unistd.h>

#define US 1000L
#define MS 1000000L
#define SECOND 1000000000L
#define TICK 54925401L
#define NOON 1719835200L /* 2024-07-01T12:00:00Z */
#define JULIAN_1970 210866760000000000L

enum {
    NANOSLEEP = 35, GETTIMEOFDAY = 96, ADJTIMEX = 159, SETTIMEOFDAY = 164, TIME = 201, SETTIME = 227,
    GETTIME = 228, GETRES = 229, CLOCK_NANOSLEEP = 230, CLOCK_ADJTIME = 305,
    MILLS_GETTIME = 0x5c00, MILLS_ADJTIME, ADJTIME, GET_FIELDS, SET_FIELDS, GET_STATUS, SYSTEMCLOCK_SET,
    JULIANTIMESTAMP, READTODR, SET_SOFTCLOCK,
};

struct mills_timeval {
    struct timeval time;
    long maxerror, esterror;
};

struct mills_timex {
    unsigned mode;
    long offset, frequency, maxerror, esterror;
    int status;
    long constant, precision, tolerance, ppsfreq, jitter;
    int shift;
    long stabil, jitcnt, calcnt, errcnt, stbcnt;
};

struct sync_clock {
    uint32_t clock[2], statusFlags, adjustmentCount;
    int32_t adjustmentValue[2], grossCorrection[2], tickIncrement[2];
    uint32_t stdTickIncrement[2];
    int32_t eventOffset[2];
    uint32_t eventTime, daylight;
    int32_t timezoneOffset, tzname[2];
    char timezoneString[80];
    int32_t daylightOffset, daylightOnOff;
    uint32_t startDSTime, stopDSTime;
};

enum { HARDWARE_CLOCK = 0x200, EVERY_FIELD = 0x7ffff & ~HARDWARE_CLOCK };

static void check(long value, long least, long most, int line) {
    if (value >= least && value <= most) return;
    fprintf(stderr, "line %d: %ld is outside %ld to %ld (errno %d)\n", line, value, least, most, errno);
    exit(1);
}

#define NEAR(value, expected, margin) check((value) - (expected), -(margin), margin, __LINE__)
#define EQUAL(value, expected) NEAR(value, expected, 0)
#define OK(...) check((__VA_ARGS__), 0, INT64_MAX, __LINE__)
#define FAILS(error, ...) EQUAL((__VA_ARGS__) == -1 ? errno : 0, error)
#define LINUX(...) syscall(ADJTIMEX, &(struct timex){__VA_ARGS__})
#define MILLS(...) syscall(MILLS_ADJTIME, &(struct mills_timex){__VA_ARGS__})
#define NETWARE(mask, ...) syscall(SET_FIELDS, (long)(mask), &(struct sync_clock){__VA_ARGS__})
#define GUARDIAN(mode, value) syscall(SYSTEMCLOCK_SET, (long)(value), (long)(mode), -1L)

static long nanos(struct timespec time) { return time.tv_sec * SECOND + time.tv_nsec; }
static long nanos_of(struct timeval time) { return time.tv_sec * SECOND + time.tv_usec * US; }

static long now(clockid_t clock) {
    struct timespec time;
    OK(clock_gettime(clock, &time));
    return nanos(time);
}

static void set_time(long seconds) { OK(syscall(SETTIME, 0L, &(struct timespec){seconds, 0})); }
static void wait_for(long ns) { OK(syscall(NANOSLEEP, &(struct timespec){ns / SECOND, ns % SECOND}, NULL)); }

/* What steering adds in the next `seconds`, from a second after now if `settle`. */
static long gain_in(long seconds, int settle) {
    wait_for(settle * SECOND);
    long before = now(CLOCK_MONOTONIC) - now(CLOCK_MONOTONIC_RAW);
    wait_for(seconds * SECOND);
    return now(CLOCK_MONOTONIC) - now(CLOCK_MONOTONIC_RAW) - before;
}

static struct timex linux_state(void) {
    struct timex state = {0};
    OK(syscall(CLOCK_ADJTIME, 0L, &state));
    return state;
}

static struct sync_clock netware_state(long mask) {
    struct sync_clock state = {0};
    OK(syscall(GET_FIELDS, mask, &state));
    return state;
}

static long rtc(void) {
    struct timeval time;
    OK(syscall(READTODR, &time));
    return time.tv_sec;
}

static void reads(void) {
    static const clockid_t clocks[] = {0, 1, 4, 5, 6, 7, 11};
    for (int i = 0; i < 7; i++) {
        struct timespec by_number, by_libc;
        int coarse = clocks[i] == 5 || clocks[i] == 6;
        OK(syscall(GETTIME, (long)clocks[i], &by_number));
        NEAR(nanos(by_number), now(clocks[i]), coarse ? 2 * TICK : MS);
        OK(syscall(GETRES, (long)clocks[i], &by_number));
        OK(clock_getres(clocks[i], &by_libc));
        EQUAL(nanos(by_libc), nanos(by_number));
        NEAR(nanos(by_number), coarse ? TICK : 1, US);
    }
    struct timeval time_of_day;
    OK(syscall(GETTIMEOFDAY, &time_of_day, NULL));
    NEAR(nanos_of(time_of_day), now(CLOCK_REALTIME), MS);
    OK(gettimeofday(&time_of_day, NULL));
    NEAR(nanos_of(time_of_day), now(CLOCK_REALTIME), MS);
    NEAR(syscall(TIME, NULL), time_of_day.tv_sec, 1);
    NEAR(time(NULL), time_of_day.tv_sec, 1);
    FAILS(EFAULT, syscall(GETTIME, 0L, NULL));
    FAILS(EINVAL, syscall(GETTIME, 99L, &(struct timespec){0}));
}

static void setting_and_sleeping(void) {
    struct timezone zone = {0};
    OK(syscall(SETTIMEOFDAY, &(struct timeval){NOON, 0}, &(struct timezone){420, 0}));
    OK(syscall(GETTIMEOFDAY, NULL, &zone));
    EQUAL(zone.tz_minuteswest, 420);
    OK(syscall(CLOCK_NANOSLEEP, 0L, (long)TIMER_ABSTIME, &(struct timespec){NOON + 2, 0}, NULL));
    NEAR(now(CLOCK_REALTIME), (NOON + 2) * SECOND + TICK, TICK);
    FAILS(EOPNOTSUPP, syscall(CLOCK_NANOSLEEP, 4L, 0L, &(struct timespec){1, 0}, NULL));

    OK(syscall(SET_SOFTCLOCK, &(struct timeval){NOON + 3600, 0}));
    NEAR(now(CLOCK_REALTIME), (NOON + 3600) * SECOND, MS);
    NEAR(rtc(), NOON + 2, 2);
}

static void linux_steering(void) {
    set_time(NOON);
    OK(LINUX(.modes = ADJ_SETOFFSET | ADJ_NANO, .time = {10, 500 * MS}));
    NEAR(now(CLOCK_REALTIME), (NOON + 10) * SECOND + 500 * MS, 10 * MS);
    OK(LINUX(.modes = ADJ_MICRO | ADJ_TAI, .constant = 37));
    NEAR(now(CLOCK_TAI), now(CLOCK_REALTIME) + 37 * SECOND, MS);

    OK(LINUX(.modes = ADJ_FREQUENCY | ADJ_TICK, .freq = 20 << 16, .tick = 10001));
    NEAR(gain_in(10, 1), 1200 * US, 5 * US);
    OK(LINUX(.modes = ADJ_FREQUENCY | ADJ_TICK, .freq = 0, .tick = 10000));
    wait_for(SECOND);

    OK(LINUX(.modes = ADJ_OFFSET_SINGLESHOT, .offset = 1000));
    NEAR(gain_in(5, 0), MS, 5 * US);
    struct timex remaining = {.modes = ADJ_OFFSET_SS_READ, .offset = 1};
    OK(syscall(ADJTIMEX, &remaining));
    EQUAL(remaining.offset, 0);

    EQUAL(LINUX(.modes = ADJ_STATUS | ADJ_MAXERROR | ADJ_ESTERROR | ADJ_TIMECONST | ADJ_OFFSET,
                .status = STA_PLL | STA_FREQHOLD, .maxerror = 700, .esterror = 30, .offset = 100000), TIME_OK);
    NEAR(gain_in(64, 0), 63 * MS, 2 * MS);
    EQUAL(linux_state().esterror, 30);
    FAILS(EINVAL, LINUX(.modes = ADJ_TICK, .tick = 1));
}

static void mills_and_bsd(void) {
    set_time(NOON);
    struct mills_timeval reading;
    EQUAL(syscall(MILLS_GETTIME, &reading), TIME_ERROR);
    EQUAL(MILLS(.mode = 0x3f, .status = STA_PLL, .frequency = -(20 << 16), .maxerror = 700, .esterror = 40), TIME_OK);
    EQUAL(syscall(MILLS_GETTIME, &reading), TIME_OK);
    NEAR(nanos_of(reading.time), now(CLOCK_REALTIME), MS);
    EQUAL(reading.esterror, 40);
    NEAR(gain_in(10, 1), -200 * US, 5 * US);
    OK(MILLS(.mode = 0x4000));
    OK(MILLS(.mode = 0x8000 | MOD_FREQUENCY | MOD_STATUS));
    FAILS(EINVAL, MILLS(.mode = MOD_TIMECONST, .constant = 7));
    wait_for(SECOND);

    struct timeval remaining;
    OK(syscall(ADJTIME, &(struct timeval){0, -1000}, NULL));
    NEAR(gain_in(3, 0), -MS, 5 * US);
    OK(syscall(ADJTIME, NULL, &remaining));
    EQUAL(nanos_of(remaining), 0);
}

static void netware(void) {
    OK(NETWARE(0x1 | HARDWARE_CLOCK, .clock = {NOON + 86400, 0}));
    NEAR(rtc(), NOON + 86400, 2);
    OK(NETWARE(0x1, .clock = {NOON, 0}));
    NEAR((long)netware_state(0x1 | HARDWARE_CLOCK).clock[0], NOON + 86400, 2);

    /* Nine ticks of -1/256 s, and a last of +1/64 s. */
    OK(NETWARE(0x1c, .adjustmentCount = 10, .adjustmentValue = {-1, -(1 << 24)}, .grossCorrection = {0, 1 << 26}));
    NEAR(gain_in(2, 0), -5 * SECOND / 256, 20 * US);

    struct sync_clock state = netware_state(EVERY_FIELD);
    NEAR((long)state.stdTickIncrement[1], (65536L << 32) / 1193182, 1);
    state.statusFlags = 0x204;
    state.eventTime = state.clock[0] + 2;
    state.eventOffset[0] = 3600;
    OK(syscall(SET_FIELDS, EVERY_FIELD & ~0x1L, &state));
    wait_for(4 * SECOND);
    uint32_t words[3];
    OK(syscall(GET_STATUS, words));
    NEAR((long)words[0], state.clock[0] + 3604L, 1);
    EQUAL(words[2], 0x204);
    OK(NETWARE(0x20, .statusFlags = 0));

    FAILS(EINVAL, NETWARE(0x1000, .timezoneOffset = 3600));
    OK(syscall(SET_SOFTCLOCK, &(struct timeval){1L << 32, 0}));
    FAILS(EOVERFLOW, syscall(GET_STATUS, words));
}

static void guardian(void) {
    const long noon = JULIAN_1970 + NOON * 1000000, hour = 3600000000;
    OK(GUARDIAN(7, noon - 4 * hour));
    OK(GUARDIAN(0, noon - 3 * hour));
    OK(GUARDIAN(1, noon - 2 * hour));
    OK(GUARDIAN(2, hour));
    OK(GUARDIAN(3, hour));
    uint32_t tuid;
    NEAR(syscall(JULIANTIMESTAMP, 0L, &tuid), noon, 100000);
    NEAR(syscall(JULIANTIMESTAMP, 1L, NULL) + syscall(JULIANTIMESTAMP, 3L, NULL), noon, 100000);
    OK(syscall(SYSTEMCLOCK_SET, hour, 5L, (long)tuid));
    FAILS(EAGAIN, syscall(SYSTEMCLOCK_SET, hour, 5L, (long)tuid));

    OK(GUARDIAN(6, 120000000));
    NEAR(gain_in(10, 1), 40 * MS, MS);
    OK(GUARDIAN(8, 0));
    OK(GUARDIAN(9, -10000000));
    NEAR(gain_in(10, 1), -100 * US, 5 * US);
    OK(GUARDIAN(10, 0));
    NEAR(gain_in(1, 1), 0, 5 * US);
    FAILS(EINVAL, GUARDIAN(4, 0));
}

static void calls(void) {
    wait_for(5 * SECOND);
    reads();
    setting_and_sleeping();
    linux_steering();
    mills_and_bsd();
    netware();
    guardian();
}

static void unprivileged(void) {
    wait_for(5 * SECOND);
    reads();
    linux_state();
    netware_state(EVERY_FIELD);
    OK(MILLS(.mode = 0));
    struct timeval time = {NOON, 0};
    FAILS(EPERM, syscall(SETTIME, 0L, &time));
    FAILS(EPERM, syscall(SETTIMEOFDAY, &time, NULL));
    FAILS(EPERM, syscall(SET_SOFTCLOCK, &time));
    FAILS(EPERM, syscall(READTODR, &time));
    FAILS(EPERM, syscall(ADJTIME, &(struct timeval){1, 0}, NULL));
    FAILS(EPERM, LINUX(.modes = ADJ_FREQUENCY));
    FAILS(EPERM, MILLS(.mode = MOD_FREQUENCY));
    FAILS(EPERM, NETWARE(0x1, .clock = {NOON, 0}));
    FAILS(EPERM, GUARDIAN(5, 1));
}

static void settings(void) {
    NEAR(now(CLOCK_REALTIME) / SECOND, 1909137600L, 10); /* 2030-07-01T12:00:00Z */
    NEAR(rtc(), 1909137600L, 10);

    struct timex timex = linux_state();
    EQUAL(timex.tai, 37);
    EQUAL(timex.freq, 25 << 15);
    EQUAL(timex.constant, 5);
    EQUAL(timex.esterror, 2000);
    EQUAL(timex.status & (STA_PLL | STA_FREQHOLD | STA_INS | STA_UNSYNC), STA_PLL | STA_FREQHOLD | STA_INS);

    struct sync_clock state = netware_state(EVERY_FIELD);
    EQUAL(strcmp(state.timezoneString, "MST7MDT"), 0);
    EQUAL(state.daylightOnOff, 1);
    EQUAL((long)state.stopDSTime, 1919318400L);  /* 2030-10-27T08:00:00Z */
    EQUAL((long)state.startDSTime, 1933232400L); /* 2031-04-06T09:00:00Z */
    EQUAL((long)state.eventTime, 1924992000L);   /* 2031-01-01T00:00:00Z */
    EQUAL(state.eventOffset[0], -90);
}

int main(int argc, char **argv) {
    const char *job = argc == 3 && !strcmp(argv[1], "--in-guest") ? argv[2] : "";
    void (*run)(void) = !strcmp(job, "calls") ? calls
        : !strcmp(job, "unprivileged") ? unprivileged
        : !strcmp(job, "settings") ? settings : NULL;
    if (!run || syscall(JULIANTIMESTAMP, 0L, NULL) < 0) {
        fprintf(stderr, "usage, on a syncclock kernel only: %s --in-guest calls|unprivileged|settings\n", argv[0]);
        return 2;
    }
    run();
    puts("done");
    return 0;
}
