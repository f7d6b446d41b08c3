/* Sets 10,000 timers, 137 µs apart and in no order, and prints how late the program hears of them.
 * It fails if one is early, out of turn or missing. */
#include "check.h"
#include <signal.h>
#include <sys/resource.h>

enum { TIMERS = 10000, STRIDE = 7919 };

static int64_t due(int64_t first, int turn) { return first + turn * 137 * US; }

int main(void) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGRTMIN);
    OK(sigprocmask(SIG_BLOCK, &set, NULL));
    setrlimit(RLIMIT_SIGPENDING, &(struct rlimit){2 * TIMERS, 2 * TIMERS}); /* For Linux. */

    int64_t first = now(CLOCK_MONOTONIC) + SECOND, worst = 0, total = 0;
    for (int i = 0; i < TIMERS; i++) {
        int turn = i * STRIDE % TIMERS;
        struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN, .sigev_value.sival_int = turn};
        timer_t timer;
        OK(timer_create(CLOCK_MONOTONIC, &event, &timer));
        OK(timer_settime(timer, TIMER_ABSTIME, &(struct itimerspec){.it_value = timespec_of(due(first, turn))}, NULL));
    }
    for (int turn = 0; turn < TIMERS; turn++) {
        siginfo_t info;
        OK(sigwaitinfo(&set, &info));
        int64_t late = BETWEEN(now(CLOCK_MONOTONIC) - due(first, turn), 0, SECOND);
        EQUAL(info.si_int, turn);
        total += late;
        if (late > worst) worst = late;
    }
    printf("mean=%ld\nworst=%ld\n", total / TIMERS, worst);
    return 0;
}
