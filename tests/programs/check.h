/* What the ring-3 test programs share. Each lists its cases with CASES, and runs the one that it is given. */
#define _GNU_SOURCE
#include <errno.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/timex.h>
#include <time.h>
#include <unistd.h>
#include <x86intrin.h>

#define US 1000LL
#define MS 1000000LL
#define SECOND 1000000000LL
#define START (1700000000 * SECOND)
#define COUNT(array) (sizeof(array) / sizeof *(array))
#define KERNEL_ADDRESS ((void *)0xffff800000000000)

static inline int64_t check_range(int64_t value, int64_t least, int64_t most, const char *what, int line) {
    if (value >= least && value <= most) return value;
    fprintf(stderr, "line %d: %s is %ld, outside %ld to %ld (errno %d)\n", line, what, value, least, most, errno);
    exit(1);
}

#define BETWEEN(value, least, most) check_range(value, least, most, #value, __LINE__)
#define EQUAL(value, expected) BETWEEN(value, expected, expected)
#define NEAR(value, expected, margin) ({ int64_t centre = (expected); BETWEEN(value, centre - (margin), centre + (margin)); })
#define CHECK(condition) EQUAL(!!(condition), 1)
#define OK(call) BETWEEN(call, 0, INT64_MAX)
#define FAILS(call, error) EQUAL((call) == -1 ? errno : 0, error)

static inline int64_t nanoseconds(struct timespec time) { return time.tv_sec * SECOND + time.tv_nsec; }
static inline struct timespec timespec_of(int64_t ns) { return (struct timespec){ns / SECOND, ns % SECOND}; }

static inline int64_t now(clockid_t clock) {
    struct timespec time;
    OK(clock_gettime(clock, &time));
    return nanoseconds(time);
}

/* On virtual time the TSC counts true nanoseconds. The clock's first calibration is within a few ppm of that. */
static inline int64_t true_time(void) { return __rdtsc(); }

static inline void set_time(int64_t ns) {
    struct timespec time = timespec_of(ns);
    OK(clock_settime(CLOCK_REALTIME, &time));
}

static inline int nap(clockid_t clock, int flags, int64_t ns) {
    struct timespec time = timespec_of(ns);
    return clock_nanosleep(clock, flags, &time, NULL);
}

static inline void pause_for(int64_t ns) { EQUAL(nap(CLOCK_MONOTONIC, 0, ns), 0); }

/* What steps and steering have added to UTC, free of the counter's own error. */
static inline int64_t steered(void) { return now(CLOCK_REALTIME) - now(CLOCK_MONOTONIC_RAW); }

/* What steering adds in the next `ns`. */
static inline int64_t gain_in(int64_t ns) {
    int64_t before = steered();
    pause_for(ns);
    return steered() - before;
}

struct test_case {
    const char *name;
    void (*run)(void);
};

/* The cases set the clock of whatever runs them, so they insist on --in-guest. */
#define CASE(name) {#name, name}
#define CASES(...)                                                                  \
    int main(int argc, char **argv) {                                               \
        static const struct test_case cases[] = {__VA_ARGS__};                      \
        for (size_t i = 0; i < COUNT(cases); i++)                                   \
            if (argc == 3 && !strcmp(argv[1], "--in-guest") && !strcmp(argv[2], cases[i].name)) \
                return cases[i].run(), 0;                                           \
        fprintf(stderr, "usage: %s --in-guest CASE\n", argv[0]);                    \
        return 2;                                                                   \
    }
