/* Prints what each way of reading the time costs, and what a timer interrupt and a process's timers do.
 * On QEMU's virtual time the TSC counts instructions, so those are the unit.
 * It slews the clock of whatever runs it, so it insists on --in-guest. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <sys/timex.h>
#include <time.h>
#include <unistd.h>
#include <x86intrin.h>

enum { ROUNDS = 20, CALLS = 1000 };

/* The cheapest round is one that no interrupt fell in. The figure includes the loop and the C library. */
#define MEASURE(name, call)                                          \
    do {                                                             \
        uint64_t least = UINT64_MAX;                                 \
        for (int round = 0; round < ROUNDS; round++) {               \
            uint64_t start = __rdtsc();                              \
            for (int i = 0; i < CALLS; i++) (void)(call);            \
            uint64_t spent = __rdtsc() - start;                      \
            if (spent < least) least = spent;                        \
        }                                                            \
        printf("%s=%lu\n", name, (least + CALLS / 2) / CALLS);       \
    } while (0)

/* Runs the same 200,000 instructions each time, and returns how many the processor ran meanwhile. */
__attribute__((noinline)) static uint64_t fixed_work(void) {
    uint64_t start = __rdtsc();
    for (int i = 0; i < 500; i++) __asm__ volatile(".rept 398\n nop\n .endr");
    return __rdtsc() - start;
}

/* Whatever the work takes beyond its least is an interrupt, from its entry to its return. */
static void measure_interrupts(const char *name) {
    uint64_t least = UINT64_MAX, stolen = 0, interrupts = 0;
    for (int round = 0; round < ROUNDS; round++) {
        uint64_t spent = fixed_work();
        if (spent < least) least = spent;
    }
    for (uint64_t elapsed = 0; elapsed < 20000000000; elapsed += least) {
        uint64_t extra = fixed_work() - least;
        stolen += extra;
        interrupts += extra != 0;
    }
    printf("%s=%lu\n", name, stolen / interrupts);
}

/* Each setting is sooner than the last, so the kernel must look at its interrupt again. */
static struct itimerspec *sooner(void) {
    static struct itimerspec setting = {.it_value = {50, 999999000}};
    setting.it_value.tv_nsec -= 10000;
    return &setting;
}

static void measure_timers(void) {
    struct itimerspec setting = {.it_value = {100, 500000000}}, left;
    struct timespec spec;
    timer_t timer;
    int file = timerfd_create(CLOCK_MONOTONIC, 0);
    timer_create(CLOCK_MONOTONIC, NULL, &timer);
    MEASURE("timer_settime", timer_settime(timer, 0, &setting, NULL));
    MEASURE("timer_gettime", timer_gettime(timer, &left));
    MEASURE("timerfd_settime", timerfd_settime(file, 0, &setting, NULL));
    MEASURE("clock_gettime, thread", clock_gettime(CLOCK_THREAD_CPUTIME_ID, &spec));
    MEASURE("timer_settime, ever sooner", timer_settime(timer, 0, sooner(), NULL));
}

int main(int argc, char **argv) {
    if (argc != 2 || strcmp(argv[1], "--in-guest")) return 2;
    struct timespec spec;
    struct timeval value;
    struct timex status = {0};

    MEASURE("clock_gettime", clock_gettime(CLOCK_REALTIME, &spec));
    MEASURE("clock_gettime, monotonic", clock_gettime(CLOCK_MONOTONIC, &spec));
    MEASURE("clock_gettime, coarse", clock_gettime(CLOCK_REALTIME_COARSE, &spec));
    MEASURE("clock_gettime, coarse monotonic", clock_gettime(CLOCK_MONOTONIC_COARSE, &spec));
    MEASURE("clock_gettime, raw", clock_gettime(CLOCK_MONOTONIC_RAW, &spec));
    MEASURE("clock_gettime, boot time", clock_gettime(CLOCK_BOOTTIME, &spec));
    MEASURE("clock_gettime, TAI", clock_gettime(CLOCK_TAI, &spec));
    MEASURE("clock_getres", clock_getres(CLOCK_REALTIME, &spec));
    MEASURE("gettimeofday", gettimeofday(&value, NULL));
    MEASURE("time", time(NULL));
    MEASURE("clock_gettime, system call", syscall(SYS_clock_gettime, CLOCK_REALTIME, &spec));
    MEASURE("adjtimex, read only", syscall(SYS_adjtimex, &status));
    measure_interrupts("timer interrupt");
    adjtime(&(struct timeval){.tv_sec = 1}, NULL);
    measure_interrupts("timer interrupt, slewing");
    adjtime(&(struct timeval){0}, NULL);
    adjtimex(&(struct timex){.modes = ADJ_STATUS | ADJ_OFFSET, .status = STA_PLL, .offset = 100000});
    measure_interrupts("timer interrupt, in the loop");
    adjtimex(&(struct timex){.modes = ADJ_STATUS | ADJ_OFFSET | ADJ_FREQUENCY, .status = STA_PLL});
    measure_timers();
    return 0;
}
