/* The calls that a PC and a board share. The RTC starts at 2024-07-01T12:00:00, and ticks come at 100 Hz. */
#include "layout.h"

#define MS 1000000LL
#define SECOND 1000000000LL
#define NOON 1719835200LL
#define CHECK(condition) ((condition) ? (void)0 : fail("failed: " #condition "\n"))
#define OK(call) CHECK((call) == 0)
#define TIMESPEC(seconds, nanos) (&(syncclock_timespec){seconds, nanos})

/* The machine's part. */
static _Noreturn void fail(const char *text);
static void await_tick(void);

#define EMBED(name, file)                                                                               \
    __asm__(".pushsection .rodata\n" #name ": .incbin \"../data/" file "\"\n" #name "_end:\n.popsection"); \
    extern const char name[], name##_end[]
EMBED(paris, "Paris");
EMBED(leaps, "leap-seconds.list");
EMBED(drift, "drift");

static bool near(int64_t value, int64_t expected, int64_t margin) {
    return value >= expected - margin && value <= expected + margin;
}

static void copy(void *to, const void *from, size_t length) {
    while (length--) ((volatile char *)to)[length] = ((const char *)from)[length];
}

static int64_t nanos(syncclock_timespec time) { return time.tv_sec * SECOND + time.tv_nsec; }

static int64_t now(int clock_id) {
    syncclock_timespec time;
    OK(syncclock_gettime(clock_id, &time));
    return nanos(time);
}

static int64_t raw(void) { return now(SYNCCLOCK_CLOCK_MONOTONIC_RAW); }
static int64_t utc(void) { return nanos(syncclock_nanotime()); }

static void wait_for(int64_t ns) {
    for (int64_t end = raw() + ns; raw() < end;) await_tick();
}

static void reads_and_dialects(void) {
    syncclock_timeval time, left;
    CHECK(near(utc(), NOON * SECOND, 20 * SECOND) && near(syncclock_microtime().tv_sec, NOON, 20));
    CHECK(near(nanos(syncclock_nanouptime()), raw(), MS) && syncclock_next_hardclock() >= 0);
    OK(syncclock_settime(TIMESPEC(NOON + 1000, 0)));
    wait_for(3 * SECOND);
    CHECK(syncclock_step_cause() == SYNCCLOCK_CAUSE_OPERATOR);
    CHECK(syncclock_resettodr() == 0 && syncclock_readtodr(&time) == 0 && near(time.tv_sec, NOON + 1003, 2));
    CHECK(syncclock_inittodr(NOON + 864000) == -SYNCCLOCK_EIO && syncclock_inittodr(NOON) == 0);
    wait_for(5 * SECOND);
    CHECK(near(utc(), (NOON + 1008) * SECOND, 2 * SECOND));

    OK(syncclock_adjtime(&(syncclock_timeval){0, 3000}, NULL));
    wait_for(2 * SECOND);
    CHECK(syncclock_adjtime(&(syncclock_timeval){0, 0}, &left) == 0 && near(left.tv_usec, 2000, 50));

    CHECK(syncclock_set_tolerance(100001) == -SYNCCLOCK_EINVAL && syncclock_set_tolerance(100) == 0);
    syncclock_ntp_timex timex = {.mode = SYNCCLOCK_MOD_STATUS | SYNCCLOCK_MOD_MAXERROR, .maxerror = 5000};
    syncclock_ntptimeval ntp;
    CHECK(syncclock_ntp_adjtime(&timex) == SYNCCLOCK_TIME_OK);
    wait_for(10 * SECOND);
    CHECK(syncclock_ntp_gettime(&ntp) == SYNCCLOCK_TIME_OK && near(ntp.maxerror, 6000, 300));

    syncclock_fields fields = {.clock = {NOON, 0}};
    uint32_t words[3], tuid;
    OK(syncclock_set_sync_clock_fields(SYNCCLOCK_CLOCK_BIT, &fields));
    CHECK(syncclock_juliantimestamp(0, &tuid) / 1000000 == 210866760000 + NOON);
    OK(syncclock_systemclock_set(5000000, 5, tuid));
    CHECK(syncclock_get_sync_clock_fields(SYNCCLOCK_CLOCK_BIT, &fields) == 0 && fields.clock[0] == NOON + 5);
    CHECK(syncclock_get_clock_status(words) == 0 && words[0] == NOON + 5);
}

static void calendar(void) {
    syncclock_date date;
    syncclock_timespec time;
    char text[SYNCCLOCK_DATE_SIZE];
    OK(syncclock_parse_date("2024-07-01T14:00:00.25+02:00", 28, &date));
    CHECK(date.utc_offset == 7200 && syncclock_timegm(&date, &time) == 0 && nanos(time) == NOON * SECOND + 250 * MS);
    CHECK(syncclock_gmtime(&time, &date) == 0 && date.year == 2024 && date.month == 7 && date.day == 1);
    CHECK(date.hour == 12 && date.minute == 0 && date.weekday == 1 && date.nanosecond == 250 * MS);
    CHECK(syncclock_format_date(&date, 2, text, 10) == -SYNCCLOCK_EOVERFLOW);
    CHECK(syncclock_format_date(&date, 2, text, sizeof text) == 23);
    for (int i = 0; i <= 23; i++) CHECK(text[i] == "2024-07-01T12:00:00.25Z"[i]);

    CHECK(syncclock_set_zone_file(leaps, 100, false) == -SYNCCLOCK_EINVAL);
    OK(syncclock_set_zone_file(paris, paris_end - paris, false));
    CHECK(syncclock_localtime(&time, &date) == 0 && date.hour == 14 && date.utc_offset == 7200);
    CHECK(syncclock_mktime(&date, &time) == 0 && time.tv_sec == NOON);

    CHECK(syncclock_set_leap_table(leaps, leaps_end - leaps) == 3991593600 - 2208988800);
    OK(syncclock_settime(TIMESPEC(1483228797, 0)));
    wait_for(3500 * MS);
    CHECK(syncclock_date_now(false, &date) == 0 && date.hour == 23 && date.second == 60);
    CHECK(syncclock_date_now(true, &date) == 0 && date.year == 2017 && date.hour == 0);
    wait_for(SECOND);
    CHECK(near(now(SYNCCLOCK_CLOCK_TAI) - utc(), 37 * SECOND, MS) && syncclock_set_leap_table(NULL, 0) == 0);
    OK(syncclock_settime(TIMESPEC(NOON, 0)));
}

static void timers(void) {
    static syncclock_timers queue;
    static syncclock_timer_slot slots[2];
    syncclock_timer_id id;
    syncclock_expired expired;
    CHECK(syncclock_timers_init(&queue, slots, 2) == 0 && syncclock_next_timer(&queue) == INT64_MAX);
    OK(syncclock_timer_set(&queue, SYNCCLOCK_CLOCK_MONOTONIC, 0, TIMESPEC(0, 50 * MS), TIMESPEC(0, 100 * MS), slots, &id));
    OK(syncclock_timer_set(&queue, SYNCCLOCK_CLOCK_REALTIME, SYNCCLOCK_TIMER_ABSTIME, TIMESPEC(NOON + 2, 0), NULL, NULL, NULL));
    CHECK(syncclock_timer_set(&queue, 1, 0, TIMESPEC(1, 0), NULL, NULL, NULL) == -SYNCCLOCK_EAGAIN);
    CHECK(near(syncclock_next_timer(&queue), 25 * MS, 26 * MS) && near(syncclock_next_wake(&queue), 25 * MS, 26 * MS));
    CHECK(!syncclock_timer_expire(&queue, &expired));
    wait_for(SECOND);
    CHECK(syncclock_timer_expire(&queue, &expired) && expired.value == slots && expired.overruns == 9);
    CHECK(expired.id.serial == id.serial && expired.id.slot == id.slot && expired.clock_id == SYNCCLOCK_CLOCK_MONOTONIC);
    CHECK(syncclock_timer_cancel(&queue, id) && !syncclock_timer_cancel(&queue, id));
    wait_for(1500 * MS);
    CHECK(syncclock_timer_expire(&queue, &expired) && expired.deadline.tv_sec == NOON + 2);

    int64_t before = raw();
    CHECK(syncclock_delay(2 * SECOND) == -SYNCCLOCK_EINVAL && syncclock_delay(MS) == 0 && raw() - before >= MS - 1);
}

/* The process has 16 bytes of memory, at address 16. */
static bool copy_in(void *memory, void *to, uint64_t from, size_t length) {
    return from == 16 && length <= 16 && (copy(to, memory, length), true);
}

static bool copy_out(void *memory, uint64_t to, const void *from, size_t length) {
    return to == 16 && length <= 16 && (copy(memory, from, length), true);
}

static void system_calls(void) {
    int32_t memory[4] = {2, 0, 9, 9};
    syncclock_caller caller = {memory, copy_in, copy_out, false};
    syncclock_call call = syncclock_decode(SYNCCLOCK_ABI_I386, 162);
    CHECK(call.name == SYNCCLOCK_CALL_NANOSLEEP && call.width == SYNCCLOCK_WIDTH_32);
    syncclock_outcome outcome = syncclock_run(&caller, call, 16, 16, 0, 0);
    CHECK(outcome.handled && outcome.sleep && near(syncclock_nanos_until(outcome.clock_id, outcome.deadline), 2 * SECOND, 5 * MS));
    OK(syncclock_write_remainder(&caller, call, outcome.remainder, 1500 * MS));
    CHECK(memory[0] == 1 && memory[1] == 500 * MS && memory[2] == 9);

    memory[0] = NOON, memory[1] = 0;
    call = (syncclock_call){SYNCCLOCK_CALL_CLOCK_SETTIME, SYNCCLOCK_WIDTH_32_TIME64};
    CHECK(syncclock_run(&caller, call, 0, 16, 0, 0).result == -SYNCCLOCK_EPERM);
    CHECK(near(syncclock_syscall(&caller, SYNCCLOCK_NR_TIME, 0, 0, 0, 0).result, NOON, 10));
    CHECK(syncclock_decode(SYNCCLOCK_ABI_GENERIC64, 113).name == SYNCCLOCK_CALL_CLOCK_GETTIME);
    CHECK(syncclock_decode(SYNCCLOCK_ABI_NATIVE, 39).name == 0);
}

static void sleeping(void) {
    int64_t before = utc();
    CHECK(syncclock_suspend() == 0 && syncclock_resume(TIMESPEC(600, 0)) == 0);
    CHECK(near(utc() - before, 600 * SECOND, 100 * MS));
    CHECK(near(now(SYNCCLOCK_CLOCK_BOOTTIME) - now(SYNCCLOCK_CLOCK_MONOTONIC), 600 * SECOND, MS));
    wait_for(SECOND);
    CHECK(syncclock_step_cause() == SYNCCLOCK_CAUSE_SUSPEND);
}

/* The clock starts from a saved frequency, follows a server that is 5 s ahead, and answers a client. */
static void network(void) {
    static const syncclock_address server = {{192, 0, 2, 1}, 123, false}, client = {{192, 0, 2, 2}, 4000, false};
    static const syncclock_network_config config = {{1, 2, 3}, &server, 1, .ntp_server = true};
    static syncclock_action action;
    static uint8_t packet[48] = {0x24, 1, 6, -20, [12] = 'G', 'P', 'S'}, request[48] = {0x23, [47] = 1};
    char saved[SYNCCLOCK_DRIFT_SIZE];
    CHECK(syncclock_network_poll(&action) == -SYNCCLOCK_ENODEV && syncclock_network_start(&config) == 0);
    CHECK(syncclock_network_save_drift(saved) == -SYNCCLOCK_EAGAIN);
    CHECK(syncclock_network_load_drift(paris, 16) == -SYNCCLOCK_EINVAL);
    OK(syncclock_network_load_drift(drift, drift_end - drift));

    int64_t origin = utc() + 5 * SECOND - raw(), end = raw() + 300 * SECOND, requests = 0;
    while (raw() < end) {
        for (int kind; (kind = syncclock_network_poll(&action)) != SYNCCLOCK_ACTION_NONE;) {
            if (kind == SYNCCLOCK_ACTION_NOTICE) continue;
            CHECK(kind == SYNCCLOCK_ACTION_SEND && action.length == 48 && action.to.ip[3] == 1 && action.to.port == 123);
            syncclock_ntp_timex timex = {0};
            CHECK(syncclock_ntp_adjtime(&timex) >= 0 && (requests++ || near(timex.frequency, -125 * 65536 / 10, 1)));
            syncclock_network_sent(action.bytes, action.length, NULL);
            await_tick();
            int64_t time = origin + raw();
            uint64_t stamp = (uint64_t)(time / SECOND + 2208988800) << 32 | (time % SECOND << 32) / SECOND;
            for (int i = 0; i < 8; i++) packet[16 + i] = packet[32 + i] = packet[40 + i] = stamp >> (56 - 8 * i);
            copy(packet + 24, action.bytes + 40, 8);
            await_tick();
            syncclock_stamp arrived;
            syncclock_take_stamp(&arrived);
            CHECK(syncclock_network_receive(&server, packet, 48, &arrived, &action) == SYNCCLOCK_ACTION_NONE);
        }
        int64_t wait = syncclock_network_wait();
        CHECK(wait >= 0 && wait <= SECOND);
        wait_for(wait + 1);
    }
    CHECK(near(utc(), origin + raw(), 25 * MS));
    CHECK(syncclock_network_receive(&client, request, 48, NULL, &action) == SYNCCLOCK_ACTION_SEND);
    CHECK(action.to.port == 4000 && action.bytes[0] == 0x24 && action.bytes[31] == 1);
    syncclock_network_report report;
    CHECK(syncclock_network_status(&report) == 0 && report.stratum == 2 && report.polls > 1 && report.answered == 1);
    CHECK(syncclock_network_save_drift(saved) == 0 && syncclock_network_load_drift(saved, sizeof saved) == 0);
    syncclock_network_stop();
}

static void portable(void) {
    wait_for(5 * SECOND);
    reads_and_dialects();
    calendar();
    timers();
    system_calls();
    sleeping();
    network();
}
