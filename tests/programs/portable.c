/* In place of the main.c of each C example: the calls that every processor has. The RTC starts at
 * 2024-02-29T12:00:00. On a board, RELEASED_START starts the clock with syncclock_init_board. */
#define SYNCCLOCK_PREFIXED_ONLY
#include "paint.h"
#include "syncclock.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define TIME(...) (&(syncclock_timespec){__VA_ARGS__})

enum { NOON = 1709208000, NEW_YEAR = 1483228800 };

/* The kernel's own, under names that the library has too. */
int hardclock(int frame) { return frame; }
int adjtime(int ticks) { return ticks; }
syncclock_timespec nanouptime(void);

static bool same(const char *one, const char *other) {
    while (*one && *one == *other) one++, other++;
    return *one == *other;
}

/* The machine. */

static syncclock_setup setup;

/* Spoils one field of a good setup. */
#define REFUSED(field, value) do { \
    __typeof__(setup.field) good = setup.field; \
    setup.field = value; \
    CHECK(syncclock_start(&setup) == -SYNCCLOCK_EINVAL && !syncclock_nanotime().tv_sec); \
    setup.field = good; \
} while (0)

static size_t half_a_hook(void) { return 0; }

static inline void start_after_refusals(void) {
    REFUSED(tick_hz, 200000);
    REFUSED(riscv_mode, 2);
    REFUSED(interrupts.enter, half_a_hook);
    REFUSED(preemption.enter, half_a_hook);
    CHECK(CALL(syncclock_start, &setup) == 0 && syncclock_nanotime().tv_sec == NOON);
    CHECK(syncclock_start(&setup) == -SYNCCLOCK_EINVAL);
}

#if !defined(__i386__) && !defined(__x86_64__)

/* A 24-bit counter of microseconds, which each read moves on, and an RTC that shows seconds. */
static struct chips {
    uint32_t micros;
    int64_t rtc_at_zero;
} chips = {0, NOON};

static uint64_t read_counter(void *context) { return ((struct chips *)context)->micros++ & 0xffffff; }

static bool read_rtc(void *context, syncclock_timespec *time) {
    struct chips *it = context;
    *time = (syncclock_timespec){it->rtc_at_zero + it->micros / 1000000, 0};
    return true;
}

static bool write_rtc(void *context, const syncclock_timespec *time) {
    struct chips *it = context;
    it->rtc_at_zero = time->tv_sec - it->micros / 1000000;
    return true;
}

static void idle(void) { chips.micros += 50000; }

#ifdef RELEASED_START

static void start(void) {
    static syncclock_board board = {.context = &chips, .read_counter = read_counter, .counter_bits = 24, .tick_hz = 20};
    board.read_rtc = read_rtc;
    board.write_rtc = write_rtc;
    CHECK(syncclock_init_board(NULL) == -SYNCCLOCK_EINVAL && syncclock_init_board(&board) == -SYNCCLOCK_EINVAL);
    board.counter_hz = 1000000;
    board.rtc = SYNCCLOCK_RTC_PL031;
    CHECK(syncclock_init_board(&board) == -SYNCCLOCK_EINVAL);
    board.rtc = SYNCCLOCK_RTC_OWN;
    CHECK(CALL(syncclock_init_board, &board) == 0);
    board.read_counter = NULL;
    CHECK(syncclock_init_board(&board) == -SYNCCLOCK_EINVAL);
}

#else

static void start(void) {
    setup.tick_hz = 20;
    setup.board = (syncclock_board_hardware){
        1000000, 24, SYNCCLOCK_RTC_OWN, 0, &chips, read_counter, read_rtc, write_rtc, SYNCCLOCK_BOARD_DEFAULT, 0};
#if __ARM_ARCH_PROFILE != 'A' /* The generic timer needs no setup. */
    CHECK(syncclock_start(NULL) == -SYNCCLOCK_EINVAL);
#endif
    REFUSED(board.counter_hz, 0);
    REFUSED(board.counter_bits, 8);
    REFUSED(board.rtc, SYNCCLOCK_RTC_PL031);
    REFUSED(board.rtc, 4);
    REFUSED(board.counter, SYNCCLOCK_BOARD_SYSTICK);
    REFUSED(board.counter_address, 0x200bff8);
    REFUSED(board.rtc_address, 0x101000);
    start_after_refusals();
    CHECK(CALL(syncclock_needs_own_tick));
}

#endif

static void lose_power(void) { chips.micros -= 3000000; }

#else

void on_timer(void) { end_of_interrupt(); }

/* Interrupts are on only here, so that none lands on the paint. */
static void idle(void) { __asm__ volatile("sti; hlt; cli" : : : "memory"); }

static uint64_t a_boards_counter(void *context) { return (size_t)context; }

static void start(void) {
    REFUSED(tick_hz, 18);
    REFUSED(pc.counter, 5);
    REFUSED(board.read_counter, a_boards_counter);
    REFUSED(board.counter, SYNCCLOCK_BOARD_SYSTICK);
    start_after_refusals();
    CHECK(!CALL(syncclock_needs_own_tick));
    enable_timer_interrupt();
    __asm__ volatile("cli");
}

static void lose_power(void) {}

#endif

static void tick(void) {
    idle();
    CALL(syncclock_hardclock);
}

static int64_t nanos(int clock_id) {
    static syncclock_timespec now;
    CHECK(CALL(syncclock_gettime, clock_id, &now) == 0);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

static void wait(int64_t millis) {
    for (int64_t end = nanos(SYNCCLOCK_CLOCK_MONOTONIC) + millis * 1000000; nanos(SYNCCLOCK_CLOCK_MONOTONIC) < end;) tick();
}

/* Dates. */

static syncclock_date date;
static syncclock_timespec time;
static char text[SYNCCLOCK_DATE_SIZE];

static bool shows(int decimals, const char *expected) {
    return CALL(syncclock_format_date, &date, decimals, text, sizeof text) > 0 && same(text, expected);
}

static __attribute__((noinline)) void dates(void) {
    CHECK(CALL(syncclock_gmtime, TIME(4107542399, 5), &date) == 0 && date.weekday == 0);
    CHECK(shows(9, "2100-02-28T23:59:59.000000005Z"));
    text[20] = 'x';
    CHECK(syncclock_format_date(&date, 0, text, 20) == -SYNCCLOCK_EOVERFLOW && text[20] == 'x');
    CHECK(syncclock_format_date(&date, 0, text, 21) == 20 && syncclock_format_date(&date, 10, text, 40) < 0);
    date.day = 29;
    CHECK(syncclock_timegm(&date, &time) == -SYNCCLOCK_EINVAL && syncclock_gmtime(TIME(0, -1), &date) < 0);
    date = (syncclock_date){99999, 12, 31, 23, 59, 59, 0, 999999999, -359999};
    CHECK(shows(9, "99999-12-31T23:59:59.999999999-99:59:59"));
    date.utc_offset--;
    CHECK(syncclock_timegm(&date, &time) == -SYNCCLOCK_EINVAL);

    CHECK(CALL(syncclock_parse_date, "2016-12-31T16:59:60.25-07:00", 28, &date) == 0 && date.second == 60);
    CHECK(CALL(syncclock_timegm, &date, &time) == 0 && time.tv_sec == NEW_YEAR - 1 && time.tv_nsec == 250000000);
    CHECK(syncclock_parse_date("2016-12-31T16:59:60Z", 20, &date) == -SYNCCLOCK_EINVAL);

    CHECK(CALL(syncclock_set_zone, "MST7MDT,M3.2.0,M11.1.0", 22, false) == 0);
    CHECK(CALL(syncclock_localtime, TIME(1710061200, 0), &date) == 0 && shows(0, "2024-03-10T03:00:00-06:00"));
    date.hour = 2;
    date.minute = 30;
    CHECK(CALL(syncclock_mktime, &date, &time) == 0 && time.tv_sec == 1710061200 + 1800);
    CHECK(CALL(syncclock_date_now, true, &date) == 0 && date.hour == 5 && date.utc_offset == -7 * 3600);
}

__asm__(".pushsection .rodata\n"
        "kolkata: .incbin \"/usr/share/zoneinfo/Asia/Kolkata\"\n"
        "leaps: .incbin \"/usr/share/zoneinfo/leap-seconds.list\"\n"
        "files_end: .popsection");
extern const char kolkata[], leaps[], files_end[];

static __attribute__((noinline)) void files(void) {
    CHECK(syncclock_set_zone_file(kolkata, 60, false) == -SYNCCLOCK_EINVAL);
    CHECK(CALL(syncclock_set_zone_file, kolkata, leaps - kolkata, false) == 0);
    CHECK(CALL(syncclock_localtime, TIME(-820540800, 0), &date) == 0 && shows(0, "1944-01-01T06:30:00+06:30"));
    CHECK(syncclock_set_leap_table(leaps, 999) == -SYNCCLOCK_EINVAL);
    CHECK(CALL(syncclock_set_leap_table, leaps, files_end - leaps) > NOON);
    CHECK((uint64_t)(nanos(SYNCCLOCK_CLOCK_TAI) - nanos(SYNCCLOCK_CLOCK_REALTIME) - 36900000000) <= 100000000);
    CHECK(CALL(syncclock_set_leap_table, NULL, 0) == 0 && syncclock_set_zone("MST7", 4, false) == 0);

    static syncclock_ntp_timex timex;
    CHECK(syncclock_set_tolerance(100001) == -SYNCCLOCK_EINVAL && CALL(syncclock_set_tolerance, 200) == 0);
    timex.mode = SYNCCLOCK_MOD_MAXERROR;
    CHECK(syncclock_ntp_adjtime(&timex) >= 0);
    wait(5000);
    timex.mode = 0;
    CHECK(syncclock_ntp_adjtime(&timex) >= 0 && timex.maxerror >= 999 && timex.maxerror <= 1201);
}

/* Timers. */

static syncclock_timers timers;
static syncclock_expired expired;

static int set(int clock_id, int flags, syncclock_timespec *when, syncclock_timespec *period, syncclock_timer_id *id) {
    return CALL(syncclock_timer_set, &timers, clock_id, flags, when, period, id, id);
}

static __attribute__((noinline)) void sleeping(void) {
    enum { REALTIME = SYNCCLOCK_CLOCK_REALTIME, ABSTIME = SYNCCLOCK_TIMER_ABSTIME };
    static syncclock_timer_slot slots[3];
    static syncclock_timer_id length, alarm, beat;
    CHECK(set(REALTIME, 0, TIME(1, 0), NULL, NULL) == -SYNCCLOCK_EAGAIN && !syncclock_timer_expire(&timers, &expired));
    CHECK(CALL(syncclock_timers_init, &timers, slots, COUNT(slots)) == 0 && syncclock_next_timer(&timers) == INT64_MAX);
    CHECK(set(2, 0, TIME(1, 0), NULL, NULL) == -SYNCCLOCK_EINVAL && set(REALTIME, 2, TIME(1, 0), NULL, NULL) < 0);
    CHECK(set(REALTIME, 0, TIME(-1, 0), NULL, NULL) < 0 && set(REALTIME, 0, TIME(1, 0), TIME(0, 1000000000), NULL) < 0);

    int64_t start = nanos(SYNCCLOCK_CLOCK_MONOTONIC);
    CHECK(set(REALTIME, 0, TIME(3, 0), NULL, &length) == 0 && set(REALTIME, ABSTIME, TIME(NOON + 3600, 0), NULL, &alarm) == 0);
    CHECK(set(SYNCCLOCK_CLOCK_TAI, ABSTIME, TIME(NOON + 7000, 0), TIME(60, 0), &beat) == 0);
    CHECK(set(REALTIME, 0, TIME(1, 0), NULL, NULL) == -SYNCCLOCK_EAGAIN);
    int64_t wait = CALL(syncclock_next_timer, &timers);
    CHECK(wait > 2990000000 && wait <= 3000000010 && CALL(syncclock_next_wake, &timers) <= wait);

    CHECK(CALL(syncclock_settime, TIME(NOON + 7200, 0)) == 0 && syncclock_next_wake(&timers) == 0);
    CHECK(CALL(syncclock_timer_expire, &timers, &expired) && expired.value == &alarm && expired.deadline.tv_sec == NOON + 3600);
    CHECK(CALL(syncclock_timer_expire, &timers, &expired) && expired.value == &beat && expired.overruns == 3);
    CHECK(!CALL(syncclock_timer_cancel, &timers, alarm) && CALL(syncclock_timer_cancel, &timers, expired.id));
    while (!syncclock_timer_expire(&timers, &expired)) tick();
    wait = nanos(SYNCCLOCK_CLOCK_MONOTONIC) - start;
    CHECK(expired.value == &length && expired.clock_id == SYNCCLOCK_CLOCK_MONOTONIC && wait >= 3000000000 && wait < 3100000000);

    static syncclock_timer_slot more[5];
    static syncclock_timespec period;
    RUN(syncclock_timers_number, syncclock_timers_number(&timers, 7));
    CHECK(set(REALTIME, 0, TIME(3, 0), NULL, &length) == 0 && set(REALTIME, 0, TIME(4, 0), NULL, &beat) == 0);
    CHECK(syncclock_timers_grow(&timers, more, 2) == -SYNCCLOCK_EINVAL && CALL(syncclock_timers_grow, &timers, more, 5) == 0);
    CHECK(CALL(syncclock_timer_queue, beat) == 7 && CALL(syncclock_timer_set_value, &timers, beat, &length));
    CHECK(CALL(syncclock_timer_rearm, &timers, beat, REALTIME, ABSTIME, TIME(NOON + 9000, 5), TIME(2, 0)) == 0);
    CHECK(CALL(syncclock_timer_get, &timers, beat, &time, &period) == REALTIME && time.tv_nsec == 5 && period.tv_sec == 2);
    CHECK(CALL(syncclock_timers_cancel_all, &timers, NULL, &length) == 2 && syncclock_timer_get(&timers, beat, NULL, NULL) < 0);
    CHECK(CALL(syncclock_count_after, 1000000) != syncclock_count_after(0));

    start = nanos(SYNCCLOCK_CLOCK_MONOTONIC_RAW);
    CHECK(CALL(syncclock_delay, 700000) == 0 && syncclock_delay(1000000001) == -SYNCCLOCK_EINVAL);
    wait = nanos(SYNCCLOCK_CLOCK_MONOTONIC_RAW) - start;
    CHECK(wait >= 700000 && wait < 900000);
}

/* System calls. The process has `room` bytes at PAGE, and any access beyond them fails the test. */

enum { PAGE = 0x1000 };
static union {
    long longs[26];
    int32_t narrow[52];
    int64_t wide[26];
} page;
static size_t room;

static void copy(volatile char *to, const char *from, size_t length) {
    while (length--) *to++ = *from++;
}

static bool copy_in(void *context, void *to, uint64_t from, size_t length) {
    return from == PAGE && length <= room && (copy(to, context, length), true);
}

static bool copy_out(void *context, uint64_t to, const void *from, size_t length) {
    return to == PAGE && length <= room && (copy(context, from, length), true);
}

static const syncclock_caller process = {&page, copy_in, copy_out, true};

static int64_t native(size_t size, int number, int a, int b) {
    room = size;
    syncclock_outcome outcome = CALL(syncclock_syscall, &process, number, a, b, 0, 0);
    return outcome.handled ? outcome.result : INT64_MIN;
}

/* A 32-bit processor with the generic numbers has only the calls with a 64-bit time_t. */
#ifdef SYNCCLOCK_NR_ADJTIMEX
#define FIELDS page.longs
#define NR_GETTIME SYNCCLOCK_NR_CLOCK_GETTIME
#define ADJTIMEX(size) native(size, SYNCCLOCK_NR_ADJTIMEX, PAGE, 0)
#else
#define FIELDS page.wide
#define NR_GETTIME SYNCCLOCK_NR_CLOCK_GETTIME64
#define ADJTIMEX(size) native(size, SYNCCLOCK_NR_CLOCK_ADJTIME64, 0, PAGE)
#endif

static __attribute__((noinline)) void system_calls(void) {
#if defined(__i386__)
    enum { GETTIME = 265, ANOTHERS = 228 };
    CHECK(SYNCCLOCK_NR_ADJTIMEX == 124 && native(16, 403, 0, PAGE) == 0 && page.wide[0] == NOON + 7203);
#elif defined(__x86_64__)
    enum { GETTIME = 228, ANOTHERS = 113 };
    CHECK(SYNCCLOCK_NR_ADJTIMEX == 159);
#elif __SIZEOF_LONG__ == 8
    enum { GETTIME = 113, ANOTHERS = 228 };
    CHECK(SYNCCLOCK_NR_ADJTIMEX == 171);
#else
    enum { GETTIME = 403, ANOTHERS = 113 };
    CHECK(SYNCCLOCK_NR_CLOCK_ADJTIME64 == 405);
#endif
    CHECK(GETTIME == NR_GETTIME && native(2 * sizeof *FIELDS, GETTIME, 0, PAGE) == 0 && FIELDS[0] == NOON + 7203);
    CHECK(native(0, ANOTHERS, 0, PAGE) == INT64_MIN && native(0, GETTIME, 0, PAGE) == -SYNCCLOCK_EFAULT);
    memset(&page, 0, sizeof page);
    CHECK(ADJTIMEX(sizeof *FIELDS == 4 ? 128 : 208) == SYNCCLOCK_TIME_ERROR && FIELDS[9] == NOON + 7203);

    syncclock_call call = CALL(syncclock_decode, SYNCCLOCK_ABI_I386, 162);
    CHECK(call.name == SYNCCLOCK_CALL_NANOSLEEP && call.width == SYNCCLOCK_WIDTH_32);
    CHECK(!syncclock_decode(SYNCCLOCK_ABI_I386, 35).name && !syncclock_decode(9, 35).name);
    room = 8;
    page.narrow[0] = 5;
    page.narrow[1] = 0;
    syncclock_outcome outcome = CALL(syncclock_run, &process, call, PAGE, PAGE, 0, 0);
    int64_t left = CALL(syncclock_nanos_until, outcome.clock_id, outcome.deadline);
    CHECK(outcome.sleep && CALL(syncclock_write_remainder, &process, call, outcome.remainder, left) == 0);
    CHECK(page.narrow[0] * 1000000000LL + page.narrow[1] == left && left > 4990000000);

    /* A deadline in whole nanoseconds comes back as it was given. */
    call.name = SYNCCLOCK_CALL_CLOCK_NANOSLEEP;
    page.narrow[0] = NOON + 9000;
    page.narrow[1] = 999999999;
    outcome = syncclock_run(&process, call, SYNCCLOCK_CLOCK_REALTIME, SYNCCLOCK_TIMER_ABSTIME, PAGE, 0);
    CHECK(outcome.sleep && outcome.deadline.tv_sec == NOON + 9000 && outcome.deadline.tv_nsec == 999999999);

    call = (syncclock_call){SYNCCLOCK_CALL_GETTIMEOFDAY, SYNCCLOCK_WIDTH_32};
    CHECK(syncclock_run(&process, call, PAGE, 0, 0, 0).result == 0 && page.narrow[0] == NOON + 7203);
    CHECK(!syncclock_run(&process, (syncclock_call){call.name, 0}, PAGE, 0, 0, 0).handled);
}

/* The RTC, and a sleep. */

static __attribute__((noinline)) void rtc(void) {
    static syncclock_timeval face;
    CHECK(CALL(syncclock_resettodr) == 0);
    wait(3000);
    CHECK(CALL(syncclock_readtodr, &face) == 0 && (uint64_t)(face.tv_sec - CALL(syncclock_nanotime).tv_sec + 1) < 3);
    CHECK(CALL(syncclock_inittodr, NOON + 30 * 86400) == -SYNCCLOCK_EIO && CALL(syncclock_inittodr, 0) == 0);
    CHECK(syncclock_rtc_sync(1) == -SYNCCLOCK_EINVAL && CALL(syncclock_rtc_sync, 0) == 0 && CALL(syncclock_shutdown) == 0);

    wait(3000);
    idle();
    int64_t before = nanos(SYNCCLOCK_CLOCK_MONOTONIC);
    CHECK(CALL(syncclock_suspend) == 0);
    lose_power();
    CHECK(CALL(syncclock_resume, TIME(60, 0)) == 0);
    idle();
    int64_t after = nanos(SYNCCLOCK_CLOCK_MONOTONIC), slept = nanos(SYNCCLOCK_CLOCK_BOOTTIME) - after;
    CHECK(after > before + 40000000 && after < before + 200000000 && slept >= 60000000000 && slept < 60001000000);
}

/* Each call that steers, made late and inside a leap second, with all else running. */

static __attribute__((noinline)) void stage(void) {
    static syncclock_ntp_timex timex;
    static const syncclock_fields fields = {
        .adjustmentCount = 90, .adjustmentValue = {0, 1000}, .eventTime = NEW_YEAR + 1, .eventOffset = {-3600}};
    timex.mode = SYNCCLOCK_MOD_STATUS;
    timex.status = 0;
    CHECK(syncclock_ntp_adjtime(&timex) >= 0 && CALL(syncclock_settime, TIME(NEW_YEAR - 1, 0)) == 0);
    timex.mode |= SYNCCLOCK_MOD_OFFSET | SYNCCLOCK_MOD_MAXERROR;
    timex.status = SYNCCLOCK_STA_PLL | SYNCCLOCK_STA_INS;
    timex.offset = timex.maxerror = 1000;
    CHECK(CALL(syncclock_ntp_adjtime, &timex) == SYNCCLOCK_TIME_INS);
    CHECK(CALL(syncclock_adjtime, &(syncclock_timeval){0, 900}, NULL) == 0);
    CHECK(CALL(syncclock_set_sync_clock_fields, 0x19c, &fields) == 0);
    for (int ticks = 0; ticks < 25; ticks++) idle();
}

#define LATE(...) (stage(), (__VA_ARGS__) >= 0 ? wait(2500) : (print(#__VA_ARGS__ " failed\n"), leave(false)))

static __attribute__((noinline)) void busy_scenes(void) {
    static syncclock_fields fields;
    static syncclock_ntptimeval now;
    static uint32_t words[3];
    stage();
    CHECK(CALL(syncclock_date_now, true, &date) == 0 && date.hour == 16 && date.second == 60);
    CHECK(CALL(syncclock_microtime).tv_sec == NEW_YEAR - 1 && CALL(syncclock_nanouptime).tv_sec <= nanouptime().tv_sec);
    CHECK(set(SYNCCLOCK_CLOCK_REALTIME, SYNCCLOCK_TIMER_ABSTIME, TIME(NEW_YEAR, 0), TIME(1, 0), NULL) == 0);
    CHECK(CALL(syncclock_next_wake, &timers) >= 0 && !CALL(syncclock_timer_expire, &timers, &expired));
    CHECK(CALL(syncclock_next_timer, &timers) > 0 && CALL(syncclock_next_hardclock) >= 0 && CALL(syncclock_delay, 9) == 0);
    CHECK(CALL(syncclock_nanos_until, SYNCCLOCK_CLOCK_REALTIME, *TIME(NEW_YEAR, 0)) > 0);
    CHECK(CALL(syncclock_ntp_gettime, &now) == SYNCCLOCK_TIME_OOP);
    wait(2500);
    LATE(CALL(syncclock_settime, TIME(NOON, 0)));
    LATE(CALL(syncclock_adjtime, &(syncclock_timeval){-1, 5}, NULL));
    LATE(CALL(syncclock_set_zone, "MST7MDT,M3.2.0,J365/18", 22, true));
    LATE(CALL(syncclock_localtime, TIME(NOON, 0), &date));
    LATE(CALL(syncclock_mktime, &date, &time));
    LATE(CALL(syncclock_get_clock_status, words));
    LATE(CALL(syncclock_juliantimestamp, 0, words));
    LATE(CALL(syncclock_systemclock_set, -9000000000, 3, -1));
    LATE(CALL(syncclock_get_sync_clock_fields, 0x7ffff, &fields));
    LATE(CALL(syncclock_set_sync_clock_fields, 0x3ff, &fields));
    LATE(CALL(syncclock_inittodr, 0));
    LATE(CALL(syncclock_resettodr));
    /* Linux's offset, frequency, errors, status, time constant, TAI offset and a step, at once. */
    LATE((memset(&page, 0, sizeof page), FIELDS[0] = 0x1bf, FIELDS[5] = SYNCCLOCK_STA_PLL, ADJTIMEX(sizeof page)));
}

/* Network time, from a server whose clock is the raw one plus AHEAD seconds. */

#define AHEAD (NOON + 100)

static syncclock_action action, reply;

static void put(uint8_t *at, uint32_t word) {
    for (int byte = 0; byte < 4; byte++) at[byte] = word >> (24 - 8 * byte);
}

static uint8_t packet[48] = {0x24, 1, 6, -20, [12] = 'G', 'P', 'S'};
static syncclock_stamp stamp;

static __attribute__((noinline)) void serve(const uint8_t *request) {
    copy((char *)packet + 24, (const char *)request + 40, 8);
    CHECK(syncclock_gettime(SYNCCLOCK_CLOCK_MONOTONIC_RAW, &time) == 0);
    for (int at = 16; at < 48; at += at == 16 ? 16 : 8) {
        put(packet + at, time.tv_sec + AHEAD + 2208988800);
        put(packet + at + 4, time.tv_nsec * 4611686018 >> 30);
    }
}

static __attribute__((noinline)) void answer(void) {
    RUN(syncclock_network_sent, syncclock_network_sent(action.bytes, action.length, NULL));
    serve(action.bytes);
    RUN(syncclock_take_stamp, syncclock_take_stamp(&stamp));
    CHECK(CALL(syncclock_network_receive, &action.to, packet, 48, &stamp, &reply) == SYNCCLOCK_ACTION_NONE);
}

static __attribute__((noinline)) void network(void) {
    static syncclock_address servers[] = {{{127, 0, 0, 1}, 0, false}, {{[15] = 1}, 1123, true}};
    static syncclock_network_config config = {{1, 9, 9, 4}, servers, 2, .ntp_server = true};
    static syncclock_network_report report;
    CHECK(syncclock_network_start(&config) == -SYNCCLOCK_EINVAL && syncclock_network_poll(&action) == -SYNCCLOCK_ENODEV);
    servers[0].port = 123;
    CHECK(syncclock_settime(TIME(NOON, 0)) == 0 && CALL(syncclock_network_start, &config) == 0);

    int asked[2] = {0, 0};
    bool told = false;
    for (int seconds = 0; seconds < 150; seconds++, wait(1000)) {
        for (int kind; (kind = CALL(syncclock_network_poll, &action));) {
            told |= kind == SYNCCLOCK_ACTION_NOTICE && same((char *)action.bytes, "TIMESYNC: synchronized to the network");
            if (kind != SYNCCLOCK_ACTION_SEND) continue;
            const syncclock_address *server = &servers[action.to.is_ipv6];
            CHECK(action.length == 48 && action.to.port == server->port);
            CHECK(action.to.ip[0] == server->ip[0] && action.to.ip[15] == server->ip[15]);
            asked[action.to.is_ipv6]++;
            answer();
        }
        CHECK((uint64_t)CALL(syncclock_network_wait) <= 1000000000);
    }
    int64_t error = nanos(SYNCCLOCK_CLOCK_REALTIME) - nanos(SYNCCLOCK_CLOCK_MONOTONIC_RAW) - AHEAD * 1000000000LL;
    CHECK(told && asked[0] && asked[1] && error > -2000000 && error < 2000000);

    static const uint8_t request[48] = {0x23, [47] = 7};
    static const syncclock_address client = {{127, 0, 0, 9}, 4000, false};
    CHECK(CALL(syncclock_network_receive, &client, request, 48, NULL, &reply) == SYNCCLOCK_ACTION_SEND);
    CHECK(reply.to.ip[3] == 9 && reply.to.port == 4000 && reply.bytes[1] == 2 && reply.bytes[31] == 7);
    CHECK(syncclock_network_receive(&client, request, 47, NULL, &reply) == SYNCCLOCK_ACTION_NONE);
    CHECK(CALL(syncclock_network_status, &report) == 0 && report.stratum == 2 && report.answered == 1 && report.dropped == 1);
    static uint8_t drift[SYNCCLOCK_DRIFT_SIZE];
    CHECK(CALL(syncclock_network_save_drift, drift) == 0 && CALL(syncclock_network_load_drift, drift, sizeof drift) == 0);
    drift[5]++;
    CHECK(syncclock_network_load_drift(drift, sizeof drift) == -SYNCCLOCK_EINVAL);
    RUN(syncclock_network_stop, syncclock_network_stop());
    CHECK(syncclock_network_wait() == -SYNCCLOCK_ENODEV);
}

/* The same through a socket. A request is held back for 20 ms before it leaves, and its answer for
 * longer before it is taken, so only their stamps can make the time right. */

static const syncclock_address server = {{127, 0, 0, 1}, 1123, false}, client = {{[15] = 1}, 4000, true};
static struct port {
    uint8_t request[48], reply[48];
    syncclock_stamp left;
    bool is_held, has_left, is_answered, client_asks, told;
    int broadcasts, sends_to_all;
} port;

static bool on_receive(void *context, syncclock_datagram *datagram) {
    static const uint8_t request[48] = {0x23, [47] = 7};
    struct port *it = context;
    if (!it->is_answered && !it->client_asks) return false;
    copy((char *)&datagram->from, (const char *)(it->is_answered ? &server : &client), sizeof server);
    datagram->payload = it->is_answered ? packet : request;
    datagram->length = 48;
    if (it->is_answered) datagram->stamp = &stamp;
    *(it->is_answered ? &it->is_answered : &it->client_asks) = false;
    return true;
}

static void on_send(void *context, const syncclock_address *to, const void *payload, size_t length) {
    struct port *it = context;
    if (to->ip[0] == 255) {
        it->sends_to_all += to->ip[3] == 255 && to->port == 123;
        return;
    }
    const syncclock_address *expected = to->is_ipv6 ? &client : &server;
    CHECK(length == 48 && to->port == expected->port && to->ip[0] == expected->ip[0] && to->ip[15] == expected->ip[15]);
    copy((char *)(to->is_ipv6 ? it->reply : it->request), payload, length);
    it->is_held |= !to->is_ipv6;
}

static void on_broadcast(void *context, const void *payload, size_t length) {
    ((struct port *)context)->broadcasts += payload && length == 48;
}

static bool on_departed(void *context, syncclock_datagram *datagram) {
    struct port *it = context;
    if (!it->has_left) return false;
    datagram->payload = it->request;
    datagram->length = 48;
    datagram->stamp = &it->left;
    it->has_left = false;
    return true;
}

static void on_notice(void *context, const char *line) {
    ((struct port *)context)->told |= same(line, "TIMESYNC: synchronized to the network");
}

static syncclock_socket socket = {&port, on_receive, on_send, on_broadcast, on_departed, on_notice};

static __attribute__((noinline)) void run_for(int seconds) {
    for (int64_t end = nanos(SYNCCLOCK_CLOCK_MONOTONIC) + seconds * 1000000000LL; nanos(SYNCCLOCK_CLOCK_MONOTONIC) < end;) {
        int64_t next = CALL(syncclock_network_run, &socket);
        CHECK(next >= 0 && next <= 1000000000);
        if (port.is_held) {
            CHECK(syncclock_delay(20000000) == 0);
            syncclock_take_stamp(&port.left);
            serve(port.request);
            syncclock_take_stamp(&stamp);
            port.is_held = false;
            port.has_left = port.is_answered = true;
            next = 70000000;
        }
        wait((uint32_t)next / 1000000 + 1);
    }
}

static bool overlap(void *context, syncclock_datagram *datagram) {
    static syncclock_network_report report;
    CHECK(syncclock_network_run(&socket) == -SYNCCLOCK_EBUSY && syncclock_network_stop() == -SYNCCLOCK_EBUSY);
    CHECK(syncclock_network_status(&report) == -SYNCCLOCK_EBUSY && syncclock_network_start(NULL) == -SYNCCLOCK_EBUSY);
    ((struct port *)context)->told = true;
    return (void)datagram, false;
}

static __attribute__((noinline)) void network_on_a_socket(void) {
    static syncclock_network_config config = {{1, 9, 9, 4}, &server, 1, .ntp_server = true};
    static const syncclock_socket deaf = {.send = on_send}, overlapping = {.context = &port, .receive = overlap, .send = on_send};
    CHECK(syncclock_network_run(&socket) == -SYNCCLOCK_ENODEV);
    CHECK(syncclock_settime(TIME(NOON, 0)) == 0 && syncclock_network_start(&config) == 0);
    CHECK(syncclock_network_run(NULL) == -SYNCCLOCK_EINVAL && syncclock_network_run(&deaf) == -SYNCCLOCK_EINVAL);
    run_for(150);
    int64_t error = nanos(SYNCCLOCK_CLOCK_REALTIME) - nanos(SYNCCLOCK_CLOCK_MONOTONIC_RAW) - AHEAD * 1000000000LL;
    CHECK(port.told && error > -2000000 && error < 2000000);

    port.client_asks = true;
    run_for(1);
    CHECK(port.reply[0] == 0x24 && port.reply[1] == 2 && port.reply[31] == 7);
    port.told = false;
    CHECK(syncclock_network_run(&overlapping) >= 0 && port.told && syncclock_network_stop() == 0);

    /* A Single Reference advertises, once it has found the edge of the RTC's second. */
    config.server_count = 0;
    config.server_type = 5;
    config.advertising = true;
    CHECK(syncclock_resettodr() == 0 && syncclock_network_start(&config) == 0);
    run_for(70);
    CHECK(port.broadcasts && !port.sends_to_all);
    socket.broadcast = NULL;
    run_for(70);
    CHECK(port.sends_to_all && syncclock_network_stop() == 0);
}

#include "processes.h"

void kernel_main(int hart) {
#ifdef __riscv
    while (hart) __asm__ volatile("csrw mie, zero; wfi");
#endif
    (void)hart;
    CHECK(syncclock_nanotime().tv_sec == 0 && syncclock_delay(1) == -SYNCCLOCK_ENODEV);
    CHECK(syncclock_resettodr() == -SYNCCLOCK_ENODEV);
    start();
    wait(3000);
    dates();
    sleeping();
    system_calls();
    processes();
    rtc();
    files();
    busy_scenes();
    network();
    network_on_a_socket();
    leave(true);
}
