/* In place of the i686 example's main.c: a kernel that only starts, reads and slews the clock. */
#include "machine.h"
#include "syncclock.h"

void on_timer(void) {
    hardclock();
    end_of_interrupt();
}

void kernel_main(void) {
    if (syncclock_start(NULL)) leave(false);
    enable_timer_interrupt();

    syncclock_timeval left;
    adjtime(&(syncclock_timeval){0, 100}, NULL);
    for (int64_t start = nanotime().tv_sec; nanotime().tv_sec < start + 3;) halt();
    adjtime(NULL, &left);
    print_number(nanotime().tv_sec);
    leave(left.tv_usec == 0);
}
