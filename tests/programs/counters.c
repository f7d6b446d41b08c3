/* A kernel on a ready counter, which makes the calls of the minimal library. On virtual time an
 * instruction takes a nanosecond.
 *
 * On a Cortex-M, RELOAD is SysTick's, and DWT asks for that instead. On RISC-V, MTIME asks for that, and
 * NO_ACCESS goes to supervisor mode with `mcounteren` clear.
 * ABSENT expects the counter to be refused. */
#define SYNCCLOCK_PREFIXED_ONLY
#include "paint.h"
#include "syncclock.h"

static syncclock_setup setup = {.time = 1709208000};

static int64_t raw(void) {
    syncclock_timespec now;
    CHECK(syncclock_gettime(SYNCCLOCK_CLOCK_MONOTONIC_RAW, &now) == 0);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

/* Takes two instructions a turn. */
static void spin(uint32_t turns) {
#if defined(__riscv)
    __asm__ volatile("1: addi %0, %0, -1; bnez %0, 1b" : "+r"(turns) : : "memory");
#elif defined(__aarch64__)
    __asm__ volatile("1: subs %w0, %w0, #1; bne 1b" : "+r"(turns) : : "cc", "memory");
#else
    __asm__ volatile(".syntax unified; 1: subs %0, %0, #1; bne 1b" : "+l"(turns) : : "cc", "memory");
#endif
}

#if __ARM_ARCH_PROFILE == 'M'

#define SYST_CSR REGISTER(0xe000e010)
#define WATCHDOG(offset) REGISTER(0x40008000 + offset)

/* Twice the nanoseconds in a cycle. */
enum { HZ = __ARM_ARCH == 6 ? 16000000 : 25000000, HALVES = 2000000000 / HZ };

static volatile uint32_t wraps, nmis;
static volatile int64_t at_wrap;
/* The low halves of the latest reads, which an NMI cannot tear. */
static volatile uint32_t in_thread, in_nmi;

static void describe(void) {
    setup.board.counter_hz = HZ;
#ifdef DWT
    setup.board.counter = SYNCCLOCK_BOARD_DWT;
#else
    setup.board.counter = SYNCCLOCK_BOARD_SYSTICK;
#endif
}

void on_systick(void) {
    at_wrap = raw();
    wraps++;
    syncclock_hardclock();
}

void on_nmi(void) {
    WATCHDOG(0xc) = 1;
    uint32_t now = raw();
    CHECK((int32_t)(now - in_thread) >= 0 && (int32_t)(now - in_nmi) >= 0);
    in_nmi = now;
    nmis++;
}

/* Reads as fast as it can. No read is behind another, or far ahead of the last. */
static void read_for(int64_t nanos) {
    for (int64_t last = raw(), end = last + nanos; last < end;) {
        uint32_t seen = nmis ? in_nmi : (uint32_t)last;
        int64_t now = raw();
        CHECK(now >= last && now - last < 35000 && (int32_t)((uint32_t)now - seen) >= 0);
        in_thread = last = now;
    }
}

static void start_the_counter(void) {
    REGISTER(0xe000e014) = RELOAD;
    REGISTER(0xe000e018) = 0;
    SYST_CSR = 7;
}

static void check_the_counter(void) {
    const int64_t period = (RELOAD + 1LL) * HALVES >> 1;
    /* Through a wrap whose interrupt has to wait. */
    __asm__ volatile("wfi" : : : "memory");
    if (period < 2000000) {
        spin(period / 4);
        __asm__ volatile("cpsid i" : : : "memory");
        read_for(period * 3 / 4);
        __asm__ volatile("cpsie i" : : : "memory");
    }
#if __ARM_ARCH > 6
    in_thread = in_nmi = raw();
    WATCHDOG(0) = 131;
    WATCHDOG(8) = 1;
    read_for(30000000);
    WATCHDOG(8) = 0;
    CHECK(nmis > 5000);
#endif
    /* Each interrupt has come a period after the last, to the cycle. */
    for (uint32_t end = wraps + 20; wraps < end;) __asm__ volatile("wfi" : : : "memory");
    int64_t late = at_wrap - (wraps * (RELOAD + 1LL) * HALVES >> 1);
    CHECK(late >= 0 && late < 3000);
    __asm__ volatile("cpsid i" : : : "memory");
}

#else

static void describe(void) {
#ifdef __riscv
    setup.board.counter_hz = 10000000;
#endif
#ifdef MTIME
    setup.board.counter = SYNCCLOCK_BOARD_MTIME;
    CHECK(syncclock_start(&setup) == -SYNCCLOCK_EINVAL);
    setup.board.counter_address = 0x200bff8;
#endif
#ifdef __riscv
    /* The low half wraps during the test. */
    REGISTER(0x200bff8) = -100000;
#endif
#ifdef NO_ACCESS
    setup.riscv_mode = SYNCCLOCK_RISCV_SUPERVISOR;
    __asm__ volatile("li t0, -1; csrw pmpaddr0, t0; csrwi pmpcfg0, 0x1f; csrwi mcounteren, 0\n"
                     "csrw mstatus, %0; lla t0, 1f; csrw mepc, t0; mret; 1:" : : "r"(1 << 11) : "t0", "memory");
#endif
}

static void start_the_counter(void) {}

static void check_the_counter(void) {
    for (int64_t last = raw(), end = last + 15000000, now; last < end; last = now) {
        now = raw();
        CHECK(now >= last && now - last < 5000);
    }
}

#endif

static __attribute__((noinline)) void measure(void) {
    static syncclock_timeval left;
    static syncclock_timespec now;
    static syncclock_date date;
    CHECK(CALL(syncclock_settime, &(syncclock_timespec){1483228799, 0}) == 0);
    CHECK(CALL(syncclock_adjtime, &(syncclock_timeval){0, 900}, NULL) == 0);
    CALL(syncclock_hardclock);
    CHECK(CALL(syncclock_next_hardclock) > 0 && CALL(syncclock_nanotime).tv_sec == 1483228799);
    CHECK(CALL(syncclock_gettime, SYNCCLOCK_CLOCK_BOOTTIME, &now) == 0);
    CHECK(CALL(syncclock_date_now, false, &date) == 0 && date.year == 2016 && date.second == 59);
    CHECK(CALL(syncclock_adjtime, NULL, &left) == 0 && left.tv_usec > 890 && left.tv_usec <= 900);
}

void kernel_main(int hart) {
    (void)hart;
    describe();
#ifdef ABSENT
    leave(syncclock_start(&setup) == -SYNCCLOCK_ENODEV && syncclock_nanotime().tv_sec == 0);
#endif
    CHECK(CALL(syncclock_start, &setup) == SYNCCLOCK_BAD_RTC);
    start_the_counter();
    check_the_counter();

    int64_t before = raw();
    spin(10000);
    int64_t passed = raw() - before;
    CHECK(passed >= 20000 && passed < 25000);
    measure();
    leave(true);
}
