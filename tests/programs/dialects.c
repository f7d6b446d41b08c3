/* The calls of Mills, BSD, the RTC proposal and Guardian. */
#include "calls.h"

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

#define MILLS(...) syscall(SYS_mills_adjtime, &(struct mills_timex){__VA_ARGS__})
#define GUARDIAN(value, mode, tuid) syscall(SYS_SYSTEMCLOCK_SET, (int64_t)(value), mode, (int64_t)(tuid))
enum { CLOCK_B = 0x4000, CLOCK_A = 0x8000, NO_TUID = -1 };
/* 2,440,587.5 days, in microseconds. */
#define JULIAN_1970 (24405875LL * 8640 * 1000000)

static void mills_calls_steer_and_report(void) {
    struct mills_timeval reading;
    set_time(START);
    EQUAL(syscall(SYS_mills_gettime, &reading), TIME_ERROR);
    EQUAL(MILLS(MOD_STATUS | MOD_MAXERROR | MOD_ESTERROR | MOD_FREQUENCY, .status = STA_PLL | STA_FREQHOLD,
                .maxerror = 700, .esterror = 30, .frequency = 20 << 16), TIME_OK);
    EQUAL(syscall(SYS_mills_gettime, &reading), TIME_OK);
    NEAR(microseconds(reading.time), now(CLOCK_REALTIME) / US, 50);
    CHECK(reading.maxerror == 700 && reading.esterror == 30);
    pause_for(2 * SECOND);
    NEAR(gain_in(10 * SECOND), 200 * US, US);

    /* With time constant 0, each second takes 1/64 of the offset: 36.5 % is left after 64. */
    OK(MILLS(MOD_FREQUENCY | MOD_TIMECONST | MOD_OFFSET, .offset = 100000));
    NEAR(gain_in(64 * SECOND), 63500 * US, MS);
    struct mills_timex state = {0};
    OK(syscall(SYS_mills_adjtime, &state));
    NEAR(state.offset, 36500, 1000);
    EQUAL(state.tolerance, 512 << 16);
}

static void padding_comes_back_as_zeros(void) {
    union { struct mills_timex mills; struct timex linux_; uint32_t words[52]; } reply;
    memset(&reply, 0xaa, sizeof reply);
    reply.mills.mode = 0;
    OK(syscall(SYS_mills_adjtime, &reply));
    EQUAL(reply.words[1] | reply.words[11] | reply.words[23], 0);
    EQUAL(reply.words[sizeof reply.mills / 4], 0xaaaaaaaa);
    OK(syscall(SYS_adjtimex, &reply));
    EQUAL(reply.words[1] | reply.words[11] | reply.words[29], 0);
    for (int i = 41; i < 52; i++) EQUAL(reply.words[i], 0);
}

static int64_t lead(void) { return now(CLOCK_REALTIME) - true_time(); }

static int64_t cost_of_a_read(void) {
    int64_t start = true_time();
    now(CLOCK_REALTIME);
    return true_time() - start;
}

/* The vDSO cannot read the HPET, so the cost of a read shows which counter is in use. */
static void clock_a_and_clock_b_switch_without_a_jump(void) {
    set_time(START);
    int64_t before = lead(), on_a = cost_of_a_read();
    OK(MILLS(CLOCK_B));
    pause_for(SECOND);
    NEAR(lead(), before, 40 * US);
    CHECK(cost_of_a_read() > 2 * on_a);
    OK(MILLS(CLOCK_A));
    pause_for(SECOND);
    NEAR(lead(), before, 40 * US);
    CHECK(cost_of_a_read() < 2 * on_a);
}

static void adjtime_is_exact_and_returns_what_remains(void) {
    struct timeval remaining;
    set_time(START);
    int64_t before = steered();
    OK(syscall(SYS_bsd_adjtime, &(struct timeval){0, -3000}, NULL));
    pause_for(2 * SECOND);
    OK(syscall(SYS_bsd_adjtime, NULL, &remaining));
    BETWEEN(microseconds(remaining), -2999, -1);
    NEAR(steered() - before + microseconds(remaining) * US, -3 * MS, 50 * US);
    pause_for(10 * SECOND);
    NEAR(steered() - before, -3 * MS, 100);
}

static void the_soft_clock_is_set_without_the_rtc(void) {
    set_time(START);
    set_softclock(1000000000);
    EQUAL(now(CLOCK_REALTIME) / SECOND, 1000000000);
    pause_for(5 * SECOND);
    NEAR(rtc_seconds(), START / SECOND + 5, 1);
}

static void guardian_steps_slews_and_changes_the_rate(void) {
    uint32_t tuid, later_tuid;
    OK(GUARDIAN(JULIAN_1970 + START / US, 7, NO_TUID));
    NEAR(now(CLOCK_REALTIME), START, MS);
    NEAR(syscall(SYS_JULIANTIMESTAMP, 0, &tuid), JULIAN_1970 + now(CLOCK_REALTIME) / US, 50);
    NEAR(syscall(SYS_JULIANTIMESTAMP, 3, NULL), now(CLOCK_BOOTTIME) / US, 50);

    int64_t before = steered();
    OK(GUARDIAN(5000000, 5, tuid));
    FAILS(GUARDIAN(5000000, 5, tuid), EAGAIN);
    NEAR(steered() - before, 5 * SECOND, US);

    /* Two minutes are slewed at the most that the H-series can, 4000 ppm, and are not a step. */
    OK(GUARDIAN(120000000, 6, NO_TUID));
    pause_for(SECOND);
    NEAR(gain_in(10040 * MS), 40 * MS, US);
    OK(syscall(SYS_JULIANTIMESTAMP, 0, &later_tuid));
    EQUAL(later_tuid, tuid + 1);

    OK(GUARDIAN(0, 8, NO_TUID));
    OK(GUARDIAN(-10000000, 9, NO_TUID));
    pause_for(SECOND);
    NEAR(gain_in(10 * SECOND), -100 * US, US);
    OK(GUARDIAN(0, 10, NO_TUID));
    pause_for(SECOND);
    NEAR(gain_in(SECOND), 0, 100);
}

static void a_refused_call_changes_nothing(void) {
    set_time(START);
    int64_t before = steered();
    FAILS(syscall(SYS_mills_gettime, NULL), EFAULT);
    FAILS(syscall(SYS_mills_adjtime, KERNEL_ADDRESS), EFAULT);
    FAILS(syscall(SYS_bsd_adjtime, KERNEL_ADDRESS, NULL), EFAULT);
    FAILS(syscall(SYS_bsd_adjtime, &(struct timeval){1, 0}, KERNEL_ADDRESS), EFAULT);
    FAILS(syscall(SYS_readtodr, NULL), EFAULT);
    FAILS(syscall(SYS_set_softclock, NULL), EFAULT);
    FAILS(syscall(SYS_JULIANTIMESTAMP, 0, KERNEL_ADDRESS), EFAULT);
    FAILS(MILLS(MOD_FREQUENCY | MOD_TIMECONST, .frequency = 100 << 16, .constant = 7), EINVAL);
    FAILS(syscall(SYS_bsd_adjtime, &(struct timeval){0, 1000000}, NULL), EINVAL);
    FAILS(syscall(SYS_set_softclock, &(struct timeval){1, -1}), EINVAL);
    FAILS(syscall(SYS_JULIANTIMESTAMP, 9, NULL), EINVAL);
    FAILS(GUARDIAN(0, 4, NO_TUID), EINVAL);
    FAILS(GUARDIAN(3600000001, 6, NO_TUID), EINVAL);
    FAILS(GUARDIAN(JULIAN_1970, 7, NO_TUID), EINVAL);
    FAILS(GUARDIAN(100000001, 9, NO_TUID), EINVAL);
    FAILS(syscall(SYS_clock_adjtime, CLOCK_MONOTONIC, &(struct timex){0}), EOPNOTSUPP);
    FAILS(syscall(0x5cff), ENOSYS);
    pause_for(2 * SECOND);
    NEAR(steered(), before, 100);
}

static void without_privilege_the_dialects_only_read(void) {
    struct timeval time = {1000000000, 0};
    OK(syscall(SYS_mills_gettime, &(struct mills_timeval){0}));
    OK(MILLS(0));
    OK(syscall(SYS_bsd_adjtime, NULL, &(struct timeval){0}));
    OK(syscall(SYS_JULIANTIMESTAMP, 0, NULL));
    FAILS(MILLS(MOD_FREQUENCY), EPERM);
    FAILS(syscall(SYS_bsd_adjtime, &(struct timeval){1, 0}, NULL), EPERM);
    FAILS(syscall(SYS_set_softclock, &time), EPERM);
    FAILS(syscall(SYS_readtodr, &time), EPERM);
    FAILS(GUARDIAN(1, 5, NO_TUID), EPERM);
}

/* The test boots this without an HPET, and with an RTC before the backstop. */
static void missing_hardware_is_an_error(void) {
    FAILS(MILLS(CLOCK_B), ENODEV);
    FAILS(syscall(SYS_readtodr, &(struct timeval){0}), EIO);
}

CASES(CASE(mills_calls_steer_and_report), CASE(padding_comes_back_as_zeros),
      CASE(clock_a_and_clock_b_switch_without_a_jump), CASE(adjtime_is_exact_and_returns_what_remains),
      CASE(the_soft_clock_is_set_without_the_rtc), CASE(guardian_steps_slews_and_changes_the_rate),
      CASE(a_refused_call_changes_nothing), CASE(without_privilege_the_dialects_only_read),
      CASE(missing_hardware_is_an_error))
