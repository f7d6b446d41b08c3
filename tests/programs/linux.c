/* Linux's time calls, as far as probe.c leaves them untried. */
#include "check.h"

#define MIDNIGHT (1483228800 * SECOND)
#define ADJUST(...) adjtimex(&(struct timex){__VA_ARGS__})

static const clockid_t CLOCKS[] = {CLOCK_REALTIME, CLOCK_MONOTONIC,       CLOCK_MONOTONIC_RAW,   CLOCK_BOOTTIME,
                                   CLOCK_TAI,      CLOCK_REALTIME_COARSE, CLOCK_MONOTONIC_COARSE};

static int64_t by_system_call(clockid_t clock) {
    struct timespec time;
    OK(syscall(SYS_clock_gettime, clock, &time));
    return nanoseconds(time);
}

static void the_vdso_agrees_with_the_system_calls(void) {
    set_time(START);
    OK(ADJUST(ADJ_TAI, .constant = 37));
    for (int round = 0; round < 200; round++, pause_for(7 * MS)) {
        for (size_t i = 0; i < COUNT(CLOCKS); i++) {
            int64_t before = by_system_call(CLOCKS[i]), read = now(CLOCKS[i]);
            BETWEEN(read, before, by_system_call(CLOCKS[i]));
        }
        struct timeval value;
        time_t stored;
        int64_t coarse = now(CLOCK_REALTIME_COARSE), before = now(CLOCK_REALTIME);
        OK(gettimeofday(&value, NULL));
        int64_t returned = time(&stored), called = syscall(SYS_time, NULL), after = now(CLOCK_REALTIME);
        BETWEEN(value.tv_sec * 1000000 + value.tv_usec, before / US, after / US);
        EQUAL(stored, returned);
        BETWEEN(returned, coarse / SECOND, called);
        BETWEEN(called, returned, after / SECOND);
        BETWEEN(before - coarse, 0, 56 * MS);
        NEAR(now(CLOCK_TAI) - after, 37 * SECOND, 20 * US);
    }
    struct timespec time;
    struct timezone zone = {1, 1};
    FAILS(clock_gettime(99, &time), EINVAL);
    OK(gettimeofday(&(struct timeval){0}, &zone));
    EQUAL(zone.tz_minuteswest, 0);
}

#define COST(call) ({ int64_t start = true_time(); for (int i = 0; i < 1000; i++) (void)(call); true_time() - start; })

/* A read that fell back to a system call could not be cheaper than the call alone. */
static void the_vdso_makes_no_system_call(void) {
    struct timespec spec;
    struct timeval value;
    BETWEEN(COST(clock_gettime(CLOCK_REALTIME, &spec)), 0, COST(syscall(SYS_clock_gettime, CLOCK_REALTIME, &spec)) / 2);
    BETWEEN(COST(gettimeofday(&value, NULL)), 0, COST(syscall(SYS_gettimeofday, &value, NULL)) / 2);
    BETWEEN(COST(time(NULL)), 0, COST(syscall(SYS_time, NULL)) / 2);
}

static void sleeps_are_never_early_and_under_100_us_late(void) {
    static const clockid_t clocks[] = {CLOCK_REALTIME, CLOCK_MONOTONIC, CLOCK_BOOTTIME, CLOCK_TAI};
    int64_t latest = 0;
    set_time(START);
    srand(1);
    for (int round = 0; round < 400; round++) {
        clockid_t clock = clocks[round % 4];
        int64_t length = rand() % (200 * MS) >> round % 13, start = now(clock);
        struct timespec relative = timespec_of(length);
        if (round % 3 == 0) EQUAL(nap(clock, TIMER_ABSTIME, start + length), 0);
        if (round % 3 == 1) EQUAL(nap(clock, 0, length), 0);
        if (round % 3 == 2) OK(syscall(SYS_nanosleep, &relative, NULL));
        int64_t late = BETWEEN(now(clock) - start - length, 0, 100 * US);
        if (late > latest) latest = late;
    }
    printf("at most %ld ns late\n", latest);
}

static void sleeps_follow_a_fast_clock(void) {
    OK(ADJUST(ADJ_TICK, .tick = 11000));
    pause_for(2 * SECOND);
    int64_t start = true_time();
    pause_for(1100 * MS);
    NEAR(true_time() - start, SECOND, 100 * US);
}

/* Sleeps from 23:59:57 until a quarter of a second after midnight, and returns how long that took. */
static int64_t sleep_across(int leap) {
    OK(ADJUST(ADJ_STATUS, .status = 0));
    pause_for(2 * SECOND);
    set_time(MIDNIGHT - 3 * SECOND);
    int64_t start = true_time();
    OK(ADJUST(ADJ_STATUS | ADJ_MAXERROR, .status = leap));
    EQUAL(nap(CLOCK_REALTIME, TIMER_ABSTIME, MIDNIGHT + SECOND / 4), 0);
    int64_t took = true_time() - start;
    BETWEEN(now(CLOCK_REALTIME) - MIDNIGHT - SECOND / 4, 0, 100 * US);
    return took;
}

static void an_absolute_sleep_follows_leaps(void) {
    NEAR(sleep_across(STA_INS), 4250 * MS, 100 * US);
    int64_t start = true_time();
    EQUAL(nap(CLOCK_REALTIME, TIMER_ABSTIME, now(CLOCK_REALTIME) + SECOND / 2), 0);
    NEAR(true_time() - start, SECOND / 2, 100 * US);
    NEAR(sleep_across(STA_DEL), 2250 * MS, 100 * US);
}

static void setting_the_time_leaves_the_monotonic_clock_alone(void) {
    int64_t ahead = now(CLOCK_MONOTONIC) - now(CLOCK_MONOTONIC_RAW);
    OK(syscall(SYS_settimeofday, &(struct timeval){1000000000, 250000}, NULL));
    NEAR(now(CLOCK_REALTIME), 1000000000 * SECOND + 250 * MS, 20 * US);
    NEAR(now(CLOCK_MONOTONIC) - now(CLOCK_MONOTONIC_RAW), ahead, US);

    struct timespec resolution;
    OK(clock_getres(CLOCK_REALTIME, &resolution));
    BETWEEN(nanoseconds(resolution), 1, 2); /* Rounded up, from a TSC measured at about 1 GHz. */
    OK(clock_getres(CLOCK_REALTIME_COARSE, &resolution));
    NEAR(nanoseconds(resolution), 65536 * SECOND / 1193182, 1);
}

static void extreme_frequencies_are_clamped_or_refused(void) {
    struct timex set = {ADJ_FREQUENCY, .freq = 2547188};
    OK(adjtimex(&set));
    EQUAL(set.freq, 2547188);
    FAILS(ADJUST(ADJ_FREQUENCY, .freq = LONG_MIN), EINVAL);
    FAILS(ADJUST(ADJ_FREQUENCY, .freq = LONG_MAX), EINVAL);

    /* 2547188 / 65536 ppm is 38,867 ns a second. */
    pause_for(2 * SECOND);
    NEAR(gain_in(10 * SECOND), 388670, 100);
}

static void the_clock_stays_synchronized_after_a_step(void) {
    set_time(START);
    EQUAL(ADJUST(0), TIME_ERROR);
    OK(ADJUST(ADJ_STATUS | ADJ_MAXERROR, .status = 0, .maxerror = 0));
    pause_for(2 * SECOND);
    struct timex status = {0};
    EQUAL(adjtimex(&status), TIME_OK);
    BETWEEN(status.maxerror, 500, 1500);
}

static void bad_values_change_nothing(void) {
    static const long bad_nanoseconds[] = {-1, SECOND};
    set_time(START);
    int64_t before = steered();
    for (size_t i = 0; i < COUNT(bad_nanoseconds); i++) {
        struct timespec bad = {1, bad_nanoseconds[i]};
        FAILS(syscall(SYS_clock_settime, CLOCK_REALTIME, &(struct timespec){1800000000, bad.tv_nsec}), EINVAL);
        FAILS(syscall(SYS_nanosleep, &bad, NULL), EINVAL);
        FAILS(syscall(SYS_clock_nanosleep, CLOCK_REALTIME, TIMER_ABSTIME, &bad, NULL), EINVAL);
        FAILS(ADJUST(ADJ_SETOFFSET | ADJ_NANO, .time = {1, bad.tv_nsec}), EINVAL);
    }
    FAILS(syscall(SYS_settimeofday, &(struct timeval){1800000000, 1000000}, NULL), EINVAL);
    FAILS(syscall(SYS_clock_getres, 99, NULL), EINVAL);
    FAILS(ADJUST(ADJ_SETOFFSET | ADJ_TICK, .time = {5, 0}, .tick = 1), EINVAL);
    pause_for(SECOND);
    NEAR(steered(), before, 100);
}

static void bad_pointers_give_efault(void) {
    static const struct timex read_only = {ADJ_SETOFFSET, .time = {5, 0}};
    char *end_of_heap = (char *)(((uintptr_t)sbrk(0) + 4095) & -4096);
    void *bad[] = {(void *)8, KERNEL_ADDRESS, (void *)0x800000000000, (void *)-4, end_of_heap - 4};
    set_time(START);
    int64_t before = steered();
    for (size_t i = 0; i < COUNT(bad); i++) {
        FAILS(syscall(SYS_clock_gettime, CLOCK_REALTIME, bad[i]), EFAULT);
        FAILS(syscall(SYS_clock_settime, CLOCK_REALTIME, bad[i]), EFAULT);
        FAILS(syscall(SYS_clock_getres, CLOCK_REALTIME, bad[i]), EFAULT);
        FAILS(syscall(SYS_gettimeofday, bad[i], NULL), EFAULT);
        FAILS(syscall(SYS_settimeofday, bad[i], NULL), EFAULT);
        FAILS(syscall(SYS_time, bad[i]), EFAULT);
        FAILS(syscall(SYS_adjtimex, bad[i]), EFAULT);
        FAILS(syscall(SYS_clock_adjtime, CLOCK_REALTIME, bad[i]), EFAULT);
        FAILS(syscall(SYS_nanosleep, bad[i], NULL), EFAULT);
        FAILS(syscall(SYS_clock_nanosleep, CLOCK_MONOTONIC, 0, bad[i], NULL), EFAULT);
    }
    FAILS(syscall(SYS_clock_gettime, CLOCK_REALTIME, &read_only), EFAULT);
    FAILS(syscall(SYS_adjtimex, &read_only), EFAULT);
    NEAR(steered(), before, 100);
}

static void without_privilege_only_reading_is_allowed(void) {
    pause_for(3 * SECOND); /* The clock finds the RTC's second edge first. */
    int64_t before = steered();
    FAILS(syscall(SYS_clock_settime, CLOCK_REALTIME, &(struct timespec){1800000000, 0}), EPERM);
    FAILS(syscall(SYS_settimeofday, &(struct timeval){1800000000, 0}, NULL), EPERM);
    FAILS(ADJUST(ADJ_FREQUENCY, .freq = 100 << 16), EPERM);
    FAILS(ADJUST(ADJ_OFFSET_SINGLESHOT, .offset = 1000), EPERM);
    OK(ADJUST(0));
    OK(ADJUST(ADJ_OFFSET_SS_READ));
    CHECK(geteuid() != 0);
    pause_for(2 * SECOND);
    NEAR(steered(), before, 100);
}

CASES(CASE(the_vdso_agrees_with_the_system_calls), CASE(the_vdso_makes_no_system_call),
      CASE(sleeps_are_never_early_and_under_100_us_late), CASE(sleeps_follow_a_fast_clock),
      CASE(an_absolute_sleep_follows_leaps), CASE(setting_the_time_leaves_the_monotonic_clock_alone),
      CASE(extreme_frequencies_are_clamped_or_refused), CASE(the_clock_stays_synchronized_after_a_step),
      CASE(bad_values_change_nothing), CASE(bad_pointers_give_efault), CASE(without_privilege_only_reading_is_allowed))
