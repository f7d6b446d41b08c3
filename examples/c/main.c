/* A C kernel with a clock. It starts just before a leap second, and shows it go by. */
#include "machine.h"
#include "syncclock.h"

void on_timer(void) {
    hardclock();
    end_of_interrupt();
}

static void check(int64_t result) {
    if (result >= 0) return;
    print("error ");
    print_number(-result);
    print("\n");
    leave(false);
}

void kernel_main(void) {
    check(syncclock_start(&(struct syncclock_setup){.tick_hz = 1000}));
    enable_timer_interrupt();

    print("rtc ");
    print_number(microtime().tv_sec);
    print("\n");

    check(syncclock_settime(&(struct syncclock_timespec){1483228797, 500000000}));
    check(ntp_adjtime(&(struct ntp_timex){.mode = MOD_STATUS | MOD_MAXERROR, .status = STA_INS}));

    int64_t start = nanouptime().tv_sec;
    for (int second = 1; second <= 4; second++) {
        while (nanouptime().tv_sec < start + second) halt();
        struct ntptimeval now;
        int state = ntp_gettime(&now);
        check(state);
        print_number(now.time.tv_sec);
        print(state == TIME_INS ? " TIME_INS\n" : state == TIME_OOP ? " TIME_OOP\n" : " TIME_WAIT\n");
    }
    leave(true);
}
