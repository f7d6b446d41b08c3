/* Compiled as C and as C++, and never run: the header beside those of the C library. */
#include <errno.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/timex.h>
#include <time.h>

#define SYNCCLOCK_PREFIXED_ONLY
#include "syncclock.h"

#include <assert.h>

#define SAME(name) static_assert(SYNCCLOCK_##name == name, #name)
#define SAME_CALL(ours, theirs) static_assert(SYNCCLOCK_NR_##ours == SYS_##theirs, #ours)

SAME(CLOCK_REALTIME); SAME(CLOCK_MONOTONIC); SAME(CLOCK_MONOTONIC_RAW); SAME(CLOCK_REALTIME_COARSE);
SAME(CLOCK_MONOTONIC_COARSE); SAME(CLOCK_BOOTTIME); SAME(CLOCK_TAI); SAME(TIMER_ABSTIME);
SAME(EPERM); SAME(EIO); SAME(EAGAIN); SAME(EFAULT); SAME(EBUSY); SAME(ENODEV); SAME(EINVAL);
SAME(ESRCH); SAME(EINTR); SAME(EBADF); SAME(ETIMEDOUT); SAME(ECANCELED);
SAME(EOVERFLOW); SAME(EOPNOTSUPP); SAME(TIME_OOP); SAME(STA_INS); SAME(MOD_STATUS);
SAME_CALL(NANOSLEEP, nanosleep); SAME_CALL(GETTIMEOFDAY, gettimeofday); SAME_CALL(SETTIMEOFDAY, settimeofday);
SAME_CALL(ADJTIMEX, adjtimex); SAME_CALL(CLOCK_GETTIME, clock_gettime); SAME_CALL(CLOCK_SETTIME, clock_settime);
SAME_CALL(CLOCK_GETRES, clock_getres); SAME_CALL(CLOCK_NANOSLEEP, clock_nanosleep);
SAME_CALL(CLOCK_ADJTIME, clock_adjtime);

int both(struct ntptimeval *theirs, struct syncclock_ntptimeval *ours) {
    return ntp_gettime(theirs) + syncclock_ntp_gettime(ours);
}
