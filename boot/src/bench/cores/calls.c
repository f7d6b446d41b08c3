/* Makes the C library's calls in one scene after another, and prints the most that each cost.
 *
 * The counter has 32 bits at 25 MHz, behind a function pointer. It is a variable, so it stands still
 * during a call, and a read "just after" a change is no cycle later. */
#include "meter.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

enum { HZ = 25000000, TICK_HZ = 100, NEW_YEAR = 1483228800 };

/* It wraps in the first scene. */
static volatile uint32_t counter = -3u * HZ / 2;

static uint64_t read_counter(void *context) { return (void)context, counter; }

/* What a kernel would write without the library, on a count of 64 bits that began a day ago. */
static volatile uint64_t hertz = HZ;

static __attribute__((noipa)) syncclock_timespec read_by_hand(uint64_t (*read)(void *)) {
    uint64_t count = read(NULL) + 86400ull * HZ, hz = hertz;
    return (syncclock_timespec){count / hz, count % hz * 1000000000 / hz};
}

static uint32_t random_below(uint32_t limit) {
    static uint32_t state = 1;
    state = state * 1664525 + 1013904223;
    return (state >> 8) % limit;
}

static void read_the_time(const char *row, const char *gettime_row) {
    static const int clocks[] = {0, 1, 4, 5, 6, 7, 11};
    static const int32_t waits[] = {0, 1, 3600, 86400 * 365};
    MEASURE(row, syncclock_nanotime());
    MEASURE(row, syncclock_nanouptime());
    MEASURE(row, syncclock_microtime());
    for (size_t i = 0; i < COUNT(clocks); i++) {
        syncclock_timespec time;
        MEASURE_OK(gettime_row, syncclock_gettime(clocks[i], &time));
        time.tv_sec += waits[random_below(COUNT(waits))];
        time.tv_nsec = random_below(1000000) * 1000 + 999;
        MEASURE_OK("nanos_until", syncclock_nanos_until(clocks[i], time));
    }
}

static void read_after_a_change(void) { read_the_time("read, just after a change", "gettime, just after a change"); }

/* Ticks, and reads at some moment between each two. A change of rate that the clock has planned is a
 * change too, so only a scene without any is `steady`. */
static void run(int ticks, bool steady) {
    for (int64_t second = syncclock_nanotime().tv_sec; ticks--;) {
        uint32_t early = random_below(HZ / TICK_HZ);
        counter += early;
        steady ? read_the_time("read", "gettime, any clock") : read_after_a_change();
        MEASURE("read by hand", read_by_hand(read_counter));
        bool is_asked_for = ticks % 3 == 0;
        if (is_asked_for) MEASURE_OK("next_hardclock", syncclock_next_hardclock());
        counter += HZ / TICK_HZ - early;

        int64_t last = second;
        second = syncclock_nanotime().tv_sec;
        const char *row = !steady          ? "tick, while corrections run"
                          : second != last ? "tick, as a second begins"
                          : is_asked_for   ? "tick, after next_hardclock"
                                           : "tick, with nothing to do";
        MEASURE(row, syncclock_hardclock());
    }
}

#define CHANGE(row, ...)               \
    do {                               \
        counter += random_below(1000); \
        MEASURE_OK(row, __VA_ARGS__);  \
        read_after_a_change();         \
    } while (0)

static void slew(void) {
    syncclock_timeval delta = {0, (int32_t)random_below(1600) - 800}, left;
    CHANGE("adjtime", syncclock_adjtime(&delta, &left));
}

static void steer_the_loop(int status) {
    syncclock_ntp_timex timex = {
        .mode = MOD_STATUS | MOD_OFFSET | MOD_FREQUENCY | MOD_MAXERROR | MOD_ESTERROR | MOD_TIMECONST,
        .status = STA_PLL | status,
        .offset = (int32_t)random_below(200000) - 100000,
        .frequency = (int32_t)random_below(200 << 16) - (100 << 16),
        .maxerror = 200000,
        .esterror = 1000,
    };
    CHANGE("ntp_adjtime", syncclock_ntp_adjtime(&timex));
}

static bool copy_in(void *context, void *to, uint64_t from, size_t length) {
    for (size_t i = 0; i < length / 8; i++) ((uint64_t *)to)[i] = ((volatile uint64_t *)(uintptr_t)from)[i];
    return (void)context, true;
}

static bool copy_out(void *context, uint64_t to, const void *from, size_t length) {
    return copy_in(context, (void *)(uintptr_t)to, (uintptr_t)from, length);
}

/* Linux's slew begins with the next second, which gives the clock's rate one more change. */
static void slew_as_linux_does(void) {
    static const syncclock_caller process = {.copy_in = copy_in, .copy_out = copy_out, .privileged = true};
    const syncclock_call call = {SYNCCLOCK_CALL_ADJTIMEX, SYNCCLOCK_WIDTH_64};
    int64_t timex[26] = {0x8001, (int32_t)random_below(1600) - 800};
    CHANGE("adjtimex", syncclock_run(&process, call, (uintptr_t)timex, 0, 0, 0).result);
}

static void adjust(uint32_t ticks) {
    enum { MASK = SYNCCLOCK_ADJUSTMENT_BIT | SYNCCLOCK_GROSS_CORRECTION_BIT | SYNCCLOCK_ADJUSTMENT_COUNT_BIT };
    syncclock_fields fields = {
        .adjustmentCount = ticks,
        .adjustmentValue = {0, random_below(1 << 20)},
        .grossCorrection = {0, random_below(1 << 20)},
    };
    CHANGE("SetSyncClockFields", syncclock_set_sync_clock_fields(MASK, &fields));
    CHANGE("GetSyncClockFields", syncclock_get_sync_clock_fields(0x7ffff & ~SYNCCLOCK_HARDWARE_CLOCK_BIT, &fields));
}

static void set_the_time(int64_t second) {
    syncclock_timespec time = {second, 300000000};
    CHANGE("settime", syncclock_settime(&time));
}

/* Daylight saving ends at midnight UTC on the last day of 2016, when a leap is due as well. */
static void set_the_zone(void) {
    static const char rule[] = "MST7MDT,M3.2.0,J365/18";
    CHANGE("set_zone", syncclock_set_zone(rule, sizeof rule - 1, false));
}

/* Every kind of correction at once, through a leap and a change of local time. An adjustment of one
 * tick runs on into the next, beside the adjustment that follows it. */
static void run_everything(int leap) {
    set_the_zone();
    steer_the_loop(0);
    set_the_time(NEW_YEAR - 3);
    for (int round = 0; round < 12; round++) {
        counter += HZ / TICK_HZ / 2;
        adjust(1);
        counter += HZ / TICK_HZ * 3 / 4;
        adjust(2 + random_below(300));
        slew_as_linux_does();
        steer_the_loop(leap);
        adjust(2 + random_below(300));
        if (round % 2) slew();
        run(random_below(TICK_HZ), false);
    }
}

void kernel_main(void) {
    const syncclock_setup setup = {
        .tick_hz = TICK_HZ,
        .time = NEW_YEAR - 86400,
        .interrupts = meter_hooks,
        .board = {.counter_hz = HZ, .counter_bits = 32, .read_counter = read_counter},
    };
    meter_start();
    MEASURE_OK("start", syncclock_start(&setup));
    counter += HZ / TICK_HZ / 3;
    syncclock_hardclock();
    run(3 * TICK_HZ, true);
    for (int round = 0; round < 8; round++) {
        slew();
        run(TICK_HZ / 2, false);
    }
    for (int round = 0; round < 4; round++) run_everything(round % 2 ? STA_DEL : STA_INS);
    MEASURE_OK("suspend and resume", syncclock_suspend());
    CHANGE("suspend and resume", syncclock_resume(&(syncclock_timespec){3600, 0}));
    meter_report();
}
