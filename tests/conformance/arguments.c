/* Gives the timers, CPU clocks and timed waits odd and bad arguments, and prints the answers.
 * It sets the clock of whatever runs it, so it insists on --in-guest. */
#include "helpers.h"

static long create(clockid_t clock, struct sigevent *event) {
    int id;
    long result = syscall(SYS_timer_create, clock, event, &id);
    return result < 0 ? result : drop(id);
}

static void each_clock(void) {
    int us = getpid();
    struct { const char *name; clockid_t id; } clocks[] = {
        {"realtime", 0}, {"monotonic", 1}, {"process", 2}, {"thread", 3}, {"raw", 4}, {"coarse", 5},
        {"coarse monotonic", 6}, {"boot", 7}, {"10", 10}, {"TAI", 11}, {"12", 12},
        {"process 0", PROCESS_CLOCK(0, 2)}, {"our process", PROCESS_CLOCK(us, 2)},
        {"our user time", PROCESS_CLOCK(us, 1)}, {"our profile", PROCESS_CLOCK(0, 0)},
        {"thread 0", THREAD_CLOCK(0, 2)}, {"our thread", THREAD_CLOCK(us, 1)},
        {"no process", PROCESS_CLOCK(99999, 2)}, {"no thread", THREAD_CLOCK(99999, 2)},
        {"a descriptor", PROCESS_CLOCK(50, 3)}, {"-1", -1}, {"the least", INT_MIN},
    };
    for (unsigned i = 0; i < sizeof clocks / sizeof *clocks; i++) {
        clockid_t id = clocks[i].id;
        struct timespec t = {0, 0};
        printf("%s: create %s", clocks[i].name, said(create(id, NULL)));
        int fd = timerfd_create(id, 0);
        printf(", timerfd %s", said(fd));
        close(fd);
        printf(", sleep %s", said(syscall(SYS_clock_nanosleep, id, TIMER_ABSTIME, &t, NULL)));
        printf(", get %s", said(syscall(SYS_clock_gettime, id, &t)));
        printf(", res %s", said(syscall(SYS_clock_getres, id, NULL)));
        if (id) printf(", set %s", said(syscall(SYS_clock_settime, id, &t)));
        if (id) printf(", adjust %s", said(syscall(SYS_clock_adjtime, id, &(struct timex){0})));
        puts("");
    }
    clockid_t id;
    printf("getcpuclockid: %d, and of nobody %s\n", clock_getcpuclockid(us, &id), strerrorname_np(clock_getcpuclockid(99999, &id)));
    SHOW("a CPU clock to a bad pointer", syscall(SYS_clock_gettime, CLOCK_THREAD_CPUTIME_ID, BAD));
}

static void events(void) {
    for (int manner = 0; manner < 7; manner++) {
        printf("manner %d:", manner);
        for (int *number = (int[]){-1, 0, 1, 64, 65, 256 + SIGUSR1, INT_MAX}; *number != INT_MAX; number++) {
            struct sigevent event = {.sigev_notify = manner, .sigev_signo = *number, ._sigev_un._tid = gettid()};
            printf(" %s", said(create(CLOCK_MONOTONIC, &event)));
        }
        puts("");
    }
    SHOW("to no thread", create(1, &(struct sigevent){.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = 1, ._sigev_un._tid = 99999}));
    SHOW("a bad event, on a bad clock", create(99, BAD));
    SHOW("a bad manner, on the raw clock", create(4, &(struct sigevent){.sigev_notify = 99}));
    SHOW("a bad place for the id", syscall(SYS_timer_create, 1, NULL, BAD));
}

static void posix_arguments(void) {
    int id = make(CLOCK_MONOTONIC, SIGEV_SIGNAL, SIGUSR1), next = make(CLOCK_MONOTONIC, SIGEV_NONE, 0);
    printf("the first ids: %d %d\n", id, next);
    struct itimerspec t;
    SHOW("no setting", arm(id, 0, NULL));
    SHOW("a bad setting, for no timer", arm(999, 0, BAD));
    SHOW("no timer", arm(999, 0, ONCE(NS)));
    SHOW("timer -1", arm(-1, 0, ONCE(NS)));
    SHOW("negative seconds", arm(id, 0, SPEC(0, 0, -1, 0)));
    SHOW("negative nanoseconds", arm(id, 0, SPEC(0, 0, 1, -1)));
    SHOW("a negative period, and no value", arm(id, 0, SPEC(-1, 0, 0, 0)));
    SHOW("a period of a billion nanoseconds", arm(id, 0, SPEC(0, NS, 1, 0)));
    SHOW("every other flag", arm(id, ~1, EVERY(2 * NS, NS)));
    left("so", SYS_timer_gettime, id);
    SHOW("a bad place for the old setting", syscall(SYS_timer_settime, id, 0, ONCE(3 * NS), BAD));
    left("so", SYS_timer_gettime, id);
    arm(id, 0, EVERY(NS, 0));
    left("disarmed with a period", SYS_timer_gettime, id);
    SHOW("the longest", arm(id, 0, SPEC(LONG_MAX, NS - 1, LONG_MAX, NS - 1)));
    syscall(SYS_timer_gettime, id, &t);
    printf("period %ld.%09ld, over 290 years left: %d\n", t.it_interval.tv_sec, t.it_interval.tv_nsec, t.it_value.tv_sec > 9150000000);
    SHOW("the latest", arm(id, TIMER_ABSTIME, SPEC(0, 0, LONG_MAX, NS - 1)));
    SHOW("so", collect(20 * MS));
    arm(id, TIMER_ABSTIME, SPEC(LONG_MAX, 0, 0, 1));
    SHOW("the earliest, with the longest period", collect(20 * MS));
    SHOW("and again", collect(20 * MS));
    SHOW("get to a bad pointer", syscall(SYS_timer_gettime, id, BAD));
    SHOW("get of no timer", syscall(SYS_timer_gettime, 999, BAD));
    SHOW("overrun of no timer", syscall(SYS_timer_getoverrun, 999));
    drop(id), drop(next);
    printf("an id is not used again: %d\n", make(CLOCK_MONOTONIC, SIGEV_NONE, 0));
}

static void file_arguments(void) {
    SHOW("a bad flag", timerfd_create(CLOCK_MONOTONIC, 1));
    int fd = timerfd_create(CLOCK_BOOTTIME, TFD_CLOEXEC | TFD_NONBLOCK);
    printf("descriptor %d, flags %d and %o\n", fd, fcntl(fd, F_GETFD), fcntl(fd, F_GETFL));
    SHOW("no setting", syscall(SYS_timerfd_settime, fd, 0, NULL, NULL));
    SHOW("flag 4, on no descriptor", timerfd_settime(40, 4, ONCE(NS), NULL));
    SHOW("a bad time, on no descriptor", timerfd_settime(40, 0, SPEC(0, 0, 0, NS), NULL));
    SHOW("on the console", timerfd_settime(1, 0, ONCE(NS), NULL));
    left("of the console", SYS_timerfd_gettime, 1);
    left("of -1", SYS_timerfd_gettime, -1);
    SHOW("get to a bad pointer", syscall(SYS_timerfd_gettime, fd, BAD));
    timerfd_settime(fd, 0, EVERY(NS, 0), NULL);
    left("disarmed with a period", SYS_timerfd_gettime, fd);
    SHOW("write", write(fd, &info, 8));
    timerfd_settime(fd, 0, ONCE(1), NULL);
    nap(MS);
    SHOW("read to a bad pointer", syscall(SYS_read, fd, BAD, 8));
    SHOW("so", expirations(fd));
    timerfd_settime(fd, 0, ONCE(1), NULL);
    nap(MS);
    SHOW("read of 100 bytes", read(fd, &info, 100));
    close(fd);
}

static void itimer_arguments(void) {
    SHOW("a million microseconds", setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, 1000000}}, NULL));
    SHOW("a negative period", setitimer(ITIMER_REAL, &(struct itimerval){.it_interval = {-1, 0}}, NULL));
    SHOW("the most microseconds", setitimer(ITIMER_PROF, &(struct itimerval){.it_value = {0, LONG_MAX}}, NULL));
    SHOW("a bad setting, for no itimer", syscall(SYS_setitimer, 3, BAD, NULL));
    SHOW("get of no itimer", syscall(SYS_getitimer, -1, BAD));
    SHOW("get to a bad pointer", syscall(SYS_getitimer, 0, BAD));
    for (int which = 0; which < 3; which++) {
        setitimer(which, ITIMER(NS, 0), NULL);
        show_itimer("disarmed with a period", which);
    }
    alarm(5);
    SHOW("no setting", syscall(SYS_setitimer, ITIMER_REAL, NULL, NULL));
    SHOW("so", alarm(UINT_MAX));
    SHOW("the longest alarm", alarm(0));
    for (int *left = (int[]){10, 1400, 1600, 0}; *left; left++) {
        setitimer(ITIMER_REAL, ITIMER(NS, *left * MS), NULL);
        SHOW("alarm's rounding", alarm(0));
    }
    SHOW("usage of 2", syscall(SYS_getrusage, 2, BAD));
    SHOW("usage to a bad pointer", syscall(SYS_getrusage, RUSAGE_THREAD, BAD));
    SHOW("times to a bad pointer", syscall(SYS_times, BAD));
}

static void wait_arguments(void) {
    static const struct timespec fixed = {0, 20 * MS};
    struct timespec bad = {0, NS}, t = TS(30 * MS);
    int word = 0;
    SHOW("futex, a bad time", syscall(SYS_futex, &word, FUTEX_WAIT, 1, &bad));
    SHOW("futex, a bad pointer", syscall(SYS_futex, &word, FUTEX_WAIT, 0, BAD));
    SHOW("futex, another value", syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 1, &t));
    SHOW("futex, a length of UTC", syscall(SYS_futex, &word, FUTEX_WAIT | FUTEX_CLOCK_REALTIME, 0, &t));
    SHOW("futex, no timeout to wake", syscall(SYS_futex, &word, FUTEX_WAKE, 1, BAD));
    TIMED("futex, in the past", syscall(SYS_futex, &word, FUTEX_WAIT_BITSET, 0, &t, NULL, -1));
    int64_t at = now(CLOCK_MONOTONIC) + 40 * MS;
    TIMED("futex, until a monotonic time", syscall(SYS_futex, &word, FUTEX_WAIT_BITSET, 0, &TS(at), NULL, -1));
    TIMED("poll", poll(NULL, 0, 30));
    TIMED("poll of no descriptor", poll(&(struct pollfd){40, POLLIN, 0}, 1, -1));
    SHOW("ppoll, a bad time", syscall(SYS_ppoll, NULL, 0, &bad, NULL, 8));
    TIMED("ppoll, a read-only time", syscall(SYS_ppoll, NULL, 0, &fixed, NULL, 8));
    TIMED("ppoll", syscall(SYS_ppoll, NULL, 0, &t, NULL, 8));
    printf("left %ld\n", ns(t));
    SHOW("select, a negative time", syscall(SYS_select, 0, NULL, NULL, NULL, &(struct timeval){0, -1}));
    TIMED("select, over a million microseconds", syscall(SYS_select, 0, NULL, NULL, NULL, &(struct timeval){-1, 1050000}));
    SHOW("select, a bad pointer", syscall(SYS_select, 0, NULL, NULL, NULL, BAD));
    SHOW("select of no descriptor", syscall(SYS_select, 41, &(long){1L << 40}, NULL, NULL, NULL));
    SHOW("select of -1", syscall(SYS_select, -1, NULL, NULL, NULL, NULL));
    SHOW("pselect, a bad time", syscall(SYS_pselect6, 0, NULL, NULL, NULL, &bad, NULL));
    SHOW("sigtimedwait, a bad time", sigtimedwait(&collected, NULL, &bad));
    SHOW("sigtimedwait, a negative time", sigtimedwait(&collected, NULL, &(struct timespec){-1, 0}));
    setitimer(ITIMER_REAL, ITIMER(20 * MS, 20 * MS), NULL);
    t = (struct timespec){LONG_MAX, NS - 1};
    SHOW("the longest ppoll", syscall(SYS_ppoll, NULL, 0, &t, NULL, 8));
    SHOW("the longest futex", syscall(SYS_futex, &word, FUTEX_WAIT, 0, &(struct timespec){LONG_MAX, NS - 1}));
    SHOW("the longest sleep", nanosleep(&(struct timespec){LONG_MAX, NS - 1}, &t));
    printf("over 290 years left: %d\n", t.tv_sec > 9150000000);
    SHOW("a bad place for the remainder", syscall(SYS_nanosleep, &TS(NS), BAD));
    alarm(0);
}

int main(int argc, char **argv) {
    if (!start(argc, argv)) return 2;
    posix_arguments();
    each_clock();
    events();
    file_arguments();
    itimer_arguments();
    wait_arguments();
    return 0;
}
