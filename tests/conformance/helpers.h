/* The helpers of timers.c, for the other programs that print what they see. */
#define main timers_main
#include "timers.c"
#undef main
#include <fcntl.h>
#include <stdlib.h>
#include <sys/timex.h>

#define BAD ((void *)8)
#define SPEC(a, b, c, d) (&(struct itimerspec){{a, b}, {c, d}})
#define ITIMER(period, first) (&(struct itimerval){TV(period), TV(first)})

/* The kernel's id for the CPU clock of a process, or of a thread. `kind` 1 is user time, and 2 all. */
#define PROCESS_CLOCK(pid, kind) (~(pid) * 8 + (kind))
#define THREAD_CLOCK(tid, kind) (PROCESS_CLOCK(tid, kind) + 4)

static inline void show_itimer(const char *name, int which) {
    struct itimerval t = {{-1, 0}, {-1, 0}};
    const char *result = said(getitimer(which, &t));
    printf("%s: %s left %ld period %ld\n", name, result, ms(us(t.it_value)), ms(us(t.it_interval)));
}

static inline sigset_t only(int number) {
    sigset_t set;
    sigemptyset(&set);
    if (number) sigaddset(&set, number);
    return set;
}

static inline void set_blocked(int number, int is_blocked) {
    sigset_t set = only(number);
    sigprocmask(is_blocked ? SIG_BLOCK : SIG_UNBLOCK, &set, NULL);
}

static inline int await(int number, int64_t patience) {
    sigset_t set = only(number);
    return sigtimedwait(&set, &info, &TS(patience));
}
