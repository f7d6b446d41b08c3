/* Lets timers expire into handlers, masks, descriptors and steps, and prints what it sees, to 10 ms.
 * It sets the clock of whatever runs it, so it insists on --in-guest. */
#include "helpers.h"

static volatile int handled;
static siginfo_t seen;
static sigset_t mask_in_handler;

static void count(int number, siginfo_t *details, void *context) {
    (void)number, (void)context;
    sigprocmask(SIG_BLOCK, NULL, &mask_in_handler);
    __asm__ volatile("pcmpeqd %%xmm7, %%xmm7" ::: "xmm7");
    seen = *details;
    handled++;
}

static void handle(int number, int flags) {
    sigaction(number, &(struct sigaction){.sa_sigaction = count, .sa_flags = SA_SIGINFO | flags, .sa_mask = only(SIGHUP)}, NULL);
    handled = 0;
}

static int is_pending(int number) {
    sigset_t set;
    sigpending(&set);
    return sigismember(&set, number);
}

static void handlers(void) {
    handle(SIGUSR2, 0);
    kill(getpid(), SIGUSR2);
    printf("kill: %d, code %d, itself blocked %d, its mask %d\n", handled, seen.si_code,
           sigismember(&mask_in_handler, SIGUSR2), sigismember(&mask_in_handler, SIGHUP));
    handle(SIGUSR2, SA_NODEFER | SA_RESETHAND);
    raise(SIGUSR2);
    printf("raise: %d, itself blocked %d, reset %d\n", handled, sigismember(&mask_in_handler, SIGUSR2), signal(SIGUSR2, SIG_IGN) == SIG_DFL);
    SHOW("catch SIGKILL", sigaction(SIGKILL, &(struct sigaction){.sa_handler = catch}, NULL));
    SHOW("kill nobody", kill(99999, 0));
    SHOW("a signal that is ignored by default", raise(SIGCHLD));

    handle(SIGALRM, 0);
    timer_t timer;
    timer_create(CLOCK_REALTIME, NULL, &timer);
    timer_settime(timer, 0, ONCE(50 * MS), NULL);
    TIMED("pause", pause());
    printf("by default: signal %d, code %d, the id as its value %d\n", seen.si_signo, seen.si_code, seen.si_int == seen.si_timerid);
    set_blocked(SIGALRM, 1);
    alarm(1);
    sigset_t none = only(0);
    TIMED("sigsuspend", sigsuspend(&none));
    printf("alarm: code %d\n", seen.si_code);
    raise(SIGALRM);
    printf("blocked again: %d\n", is_pending(SIGALRM));
    TIMED("ppoll with a mask", ppoll(NULL, 0, &TS(NS), &none));
    raise(SIGALRM);
    TIMED("ppoll with a mask and no time", ppoll(NULL, 0, &TS(0), &none));
    raise(SIGALRM);
    TIMED("pselect with a mask", pselect(0, NULL, NULL, NULL, &TS(NS), &none));
    set_blocked(SIGALRM, 0);

    handled = 0;
    timer_settime(timer, 0, EVERY(10 * MS, 10 * MS), NULL);
    long kept;
    begin();
    __asm__ volatile("movq %1, %%xmm7; 1: cmpl $10, %2; jl 1b; movq %%xmm7, %0" : "=r"(kept) : "r"(12345L), "m"(handled) : "xmm7", "cc");
    printf("ten handlers in a busy loop: after %ld, its register %ld\n", took(), kept);
    timer_delete(timer);
}

static void pending_signals(void) {
    int id = make(CLOCK_MONOTONIC, SIGEV_SIGNAL, SIGUSR1), other = make(CLOCK_TAI, SIGEV_SIGNAL, SIGUSR1);
    arm(other, 0, ONCE(10 * MS));
    arm(id, 0, ONCE(20 * MS));
    nap(30 * MS);
    left("expired", SYS_timer_gettime, id);
    printf("two timers, one signal, oldest first: %d", collect(0) > 0 && info.si_timerid == other);
    printf(" %d\n", collect(0) > 0 && info.si_timerid == id);
    SHOW("and no third", collect(0));

    arm(id, 0, EVERY(100 * MS, 10 * MS));
    nap(240 * MS);
    left("periodic and pending", SYS_timer_gettime, id);
    SHOW("its overrun before delivery", syscall(SYS_timer_getoverrun, id));
    collect(0);
    printf("overrun %d\n", info.si_overrun);
    TIMED("the next", collect(NS));
    printf("overrun %d, and %s\n", info.si_overrun, said(syscall(SYS_timer_getoverrun, id)));

    arm(id, 0, ONCE(MS));
    nap(10 * MS);
    arm(id, 0, ONCE(MS));
    nap(10 * MS);
    collect(0);
    printf("set again while pending: overrun %d, then %s\n", info.si_overrun, said(collect(0)));
    arm(id, 0, EVERY(MS, MS));
    nap(10 * MS);
    arm(id, 0, ONCE(0));
    SHOW("disarmed while pending", collect(0));
    SHOW("then", collect(20 * MS));
    arm(other, 0, EVERY(MS, MS));
    nap(10 * MS);
    drop(other);
    SHOW("deleted while pending", collect(0));
    printf("overrun %d, then %s\n", info.si_overrun, said(collect(20 * MS)));

    int64_t at = now(CLOCK_MONOTONIC) - 1050 * MS;
    arm(id, TIMER_ABSTIME, EVERY(100 * MS, at));
    TIMED("begun in the past", collect(NS));
    printf("overrun %d\n", info.si_overrun);
    drop(id);
    id = make(CLOCK_REALTIME, SIGEV_SIGNAL, SIGUSR1);
    arm(id, TIMER_ABSTIME, EVERY(1, 1));
    collect(NS);
    printf("the most overruns: %d\n", info.si_overrun);
    drop(id);
    collect(0);

    id = make(CLOCK_MONOTONIC, SIGEV_NONE, 0);
    arm(id, 0, EVERY(100 * MS, 50 * MS));
    nap(280 * MS);
    left("without a signal", SYS_timer_gettime, id);
    arm(id, 0, ONCE(10 * MS));
    nap(20 * MS);
    left("without a signal, and over", SYS_timer_gettime, id);
    drop(id);
}

static void ignored_signals(void) {
    signal(SIGUSR2, SIG_IGN);
    int id = make(CLOCK_MONOTONIC, SIGEV_SIGNAL, SIGUSR2);
    arm(id, 0, EVERY(100 * MS, 100 * MS));
    TIMED("an ignored signal ends no sleep", nanosleep(&TS(350 * MS), NULL));
    handle(SIGUSR2, 0);
    TIMED("handled again", pause());
    printf("overrun %d\n", seen.si_overrun);
    signal(SIGUSR2, SIG_IGN);
    arm(id, 0, EVERY(1, 1));
    TIMED("ignored every nanosecond", nanosleep(&TS(50 * MS), NULL));
    drop(id);

    signal(SIGALRM, SIG_IGN);
    setitimer(ITIMER_REAL, ITIMER(100 * MS, 100 * MS), NULL);
    nap(250 * MS);
    show_itimer("an ignored itimer", ITIMER_REAL);
    handle(SIGALRM, 0);
    set_blocked(SIGALRM, 1);
    setitimer(ITIMER_REAL, ITIMER(100 * MS, 100 * MS), NULL);
    nap(270 * MS);
    show_itimer("a blocked itimer", ITIMER_REAL);
    set_blocked(SIGALRM, 0);
    printf("handled %d\n", handled);
    show_itimer("then", ITIMER_REAL);
    alarm(0);
}

static void steps(void) {
    int id = make(CLOCK_REALTIME, SIGEV_SIGNAL, SIGUSR1);
    int64_t at = now(CLOCK_REALTIME) + 100 * MS;
    arm(id, TIMER_ABSTIME, EVERY(NS, at));
    step(-200 * MS);
    TIMED("across a step back", collect(NS));
    step(10500 * MS);
    TIMED("across ten periods", collect(NS));
    printf("overrun %d\n", info.si_overrun);
    drop(id);

    const int cancels = TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET;
    int fd = timerfd_create(CLOCK_REALTIME, TFD_NONBLOCK), monotonic = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK);
    at = now(CLOCK_REALTIME) + 1100 * MS;
    timerfd_settime(fd, cancels, ONCE(at), NULL);
    timerfd_settime(monotonic, cancels, ONCE(at), NULL);
    adjtime(&(struct timeval){0, 100}, NULL);
    SHOW("a slew does not cancel", expirations(fd));
    step(NS);
    SHOW("cancelled, so readable", poll(&(struct pollfd){fd, POLLIN, 0}, 1, 0));
    SHOW("read", expirations(fd));
    SHOW("read again", expirations(fd));
    SHOW("a monotonic one", expirations(monotonic));
    TIMED("it still expires", poll(&(struct pollfd){fd, POLLIN, 0}, 1, 1000));
    SHOW("read", expirations(fd));
    step(NS);
    SHOW("cancelled after its expiry", expirations(fd));
    step(NS);
    at = now(CLOCK_REALTIME) + 50 * MS;
    SHOW("set while cancelled", timerfd_settime(fd, cancels, ONCE(at), NULL));
    left("so", SYS_timerfd_gettime, fd);
    timerfd_settime(fd, TFD_TIMER_CANCEL_ON_SET, ONCE(NS), NULL);
    step(5 * NS);
    SHOW("a length is not cancelled", expirations(fd));
    close(fd), close(monotonic);
}

static void reads(void) {
    int fd = timerfd_create(CLOCK_MONOTONIC, 0);
    struct itimerspec old;
    timerfd_settime(fd, 0, EVERY(100 * MS, 60 * MS), NULL);
    TIMED("a read that blocks", expirations(fd));
    nap(230 * MS);
    timerfd_settime(fd, 0, ONCE(200 * MS), &old);
    printf("it had %ld left, period %ld\n", ms(ns(old.it_value)), ms(ns(old.it_interval)));
    handle(SIGALRM, 0);
    setitimer(ITIMER_REAL, ITIMER(0, 50 * MS), NULL);
    TIMED("setting drops expiries, and a signal ends a read", expirations(fd));
    handle(SIGALRM, SA_RESTART);
    setitimer(ITIMER_REAL, ITIMER(0, 50 * MS), NULL);
    TIMED("a read begins again", expirations(fd));
    setitimer(ITIMER_REAL, ITIMER(0, 50 * MS), NULL);
    struct timespec rest = TS(7 * NS), t = TS(500 * MS);
    int64_t at = now(CLOCK_MONOTONIC) + NS;
    TIMED("a sleep does not", syscall(SYS_clock_nanosleep, CLOCK_MONOTONIC, TIMER_ABSTIME, &TS(at), &rest));
    printf("an absolute one leaves the remainder: %ld\n", ms(ns(rest)));
    timerfd_settime(fd, 0, ONCE(120 * MS), NULL);
    long readable = 1 << fd | 1 << 20;
    TIMED("pselect", syscall(SYS_pselect6, fd + 1, &readable, NULL, NULL, &t, NULL));
    printf("set %lx, left %ld\n", readable, ms(ns(t)));
    timerfd_settime(fd, 0, EVERY(1, 1), NULL);
    nap(20 * MS);
    printf("every nanosecond, in millions: %ld\n", expirations(fd) / 1000000);
    close(fd);
}

static void cpu_timers(void) {
    handle(SIGUSR2, 0);
    for (clockid_t clock = CLOCK_PROCESS_CPUTIME_ID; clock <= CLOCK_THREAD_CPUTIME_ID; clock++) {
        int id = make(clock, SIGEV_SIGNAL, SIGVTALRM);
        arm(id, 0, EVERY(300 * MS, 100 * MS));
        nap(200 * MS);
        left("a CPU timer stands in a sleep", SYS_timer_gettime, id);
        begin();
        compute(NS);
        printf("signal %d after 100 to 110: %d\n", caught, took() >= 100 && took() <= 110);
        arm(id, TIMER_ABSTIME, ONCE(1));
        nap(10 * MS);
        left("in the past", SYS_timer_gettime, id);
        arm(id, 0, EVERY(NS, 0));
        left("disarmed with a period", SYS_timer_gettime, id);
        drop(id);
    }
    int id = make(CLOCK_PROCESS_CPUTIME_ID, SIGEV_SIGNAL, SIGUSR2);
    arm(id, 0, EVERY(1, 1));
    compute(50 * MS);
    drop(id);
    printf("every nanosecond leaves room to work, and is handled: %d\n", handled > 5);

    struct tms before, after;
    clock_t first = times(&before);
    setitimer(ITIMER_VIRTUAL, ITIMER(0, 200 * MS), NULL);
    nap(100 * MS);
    compute(NS);
    long passed = times(&after) - first, user = after.tms_utime - before.tms_utime;
    printf("signal %d; ticks of user time %d, of the system's %d, in all %d, children %ld\n", caught, user >= 19 && user <= 22,
           after.tms_stime - before.tms_stime <= 2, passed >= 29 && passed <= 33, after.tms_cutime);

    struct timespec rest = {0};
    setitimer(ITIMER_REAL, ITIMER(0, 50 * MS), NULL);
    TIMED("a sleep on the process's clock", syscall(SYS_clock_nanosleep, CLOCK_PROCESS_CPUTIME_ID, 0, &TS(20 * MS), &rest));
    printf("remainder %ld\n", ms(ns(rest)));
}

int main(int argc, char **argv) {
    if (!start(argc, argv)) return 2;
    handlers();
    pending_signals();
    ignored_signals();
    steps();
    reads();
    cpu_timers();
    return 0;
}
