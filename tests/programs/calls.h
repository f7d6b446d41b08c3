/* Our own calls, declared from docs/abi.md and the source documents, and not from the library. */
#include "check.h"

enum {
    SYS_mills_gettime = 0x5c00, SYS_mills_adjtime, SYS_bsd_adjtime, SYS_GetSyncClockFields, SYS_SetSyncClockFields,
    SYS_GetClockStatus, SYS_SYSTEMCLOCK_SET, SYS_JULIANTIMESTAMP, SYS_readtodr, SYS_set_softclock,
};

/* 65536 / 1193182 s. */
#define TICK 54925401LL

static inline int64_t microseconds(struct timeval time) { return time.tv_sec * 1000000 + time.tv_usec; }

static inline void set_softclock(time_t seconds) { OK(syscall(SYS_set_softclock, &(struct timeval){seconds, 0})); }

static inline time_t rtc_seconds(void) {
    struct timeval time;
    OK(syscall(SYS_readtodr, &time));
    return time.tv_sec;
}
