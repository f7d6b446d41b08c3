/* A kernel that uses every function, constant and structure of syncclock.h. It needs QEMU's PC with
 * an HPET, a COM2 and the exit device, and an RTC that starts at 2024-07-01T12:00:00. */
#include "syncclock.h"

#define US 1000LL
#define MS 1000000LL
#define SECOND 1000000000LL
#define NOON 1719835200LL
#define TICK (10 * MS)

enum { EPERM = 1, EFAULT = 14, ENODEV = 19, EINVAL = 22 };
enum { REALTIME = 0, MONOTONIC = 1, RAW = 4, COM2 = 0x2f8 };

#define VALUE(name, value) _Static_assert((name) == (value), #name)
VALUE(TIME_OK, 0);
VALUE(TIME_INS, 1);
VALUE(TIME_DEL, 2);
VALUE(TIME_OOP, 3);
VALUE(TIME_WAIT, 4);
VALUE(TIME_ERROR, 5);
VALUE(MOD_OFFSET, 0x1);
VALUE(MOD_FREQUENCY, 0x2);
VALUE(MOD_MAXERROR, 0x4);
VALUE(MOD_ESTERROR, 0x8);
VALUE(MOD_STATUS, 0x10);
VALUE(MOD_TIMECONST, 0x20);
VALUE(MOD_CLKB, 0x4000);
VALUE(MOD_CLKA, 0x8000);
VALUE(STA_PLL, 0x1);
VALUE(STA_PPSFREQ, 0x2);
VALUE(STA_PPSTIME, 0x4);
VALUE(STA_FLL, 0x8);
VALUE(STA_INS, 0x10);
VALUE(STA_DEL, 0x20);
VALUE(STA_UNSYNC, 0x40);
VALUE(STA_FREQHOLD, 0x80);
VALUE(STA_PPSSIGNAL, 0x100);
VALUE(STA_PPSJITTER, 0x200);
VALUE(STA_PPSWANDER, 0x400);
VALUE(STA_PPSERROR, 0x800);
VALUE(STA_CLOCKERR, 0x1000);
VALUE(SYNCCLOCK_CLOCK_BIT, 0x1);
VALUE(SYNCCLOCK_TICK_INCREMENT_BIT, 0x2);
VALUE(SYNCCLOCK_ADJUSTMENT_BIT, 0x4);
VALUE(SYNCCLOCK_GROSS_CORRECTION_BIT, 0x8);
VALUE(SYNCCLOCK_ADJUSTMENT_COUNT_BIT, 0x10);
VALUE(SYNCCLOCK_STATUS_BIT, 0x20);
VALUE(SYNCCLOCK_STD_TICK_BIT, 0x40);
VALUE(SYNCCLOCK_EVENT_TIME_BIT, 0x80);
VALUE(SYNCCLOCK_EVENT_OFFSET_BIT, 0x100);
VALUE(SYNCCLOCK_HARDWARE_CLOCK_BIT, 0x200);
VALUE(SYNCCLOCK_RESERVED1_BIT, 0x400);
VALUE(SYNCCLOCK_DAYLIGHT_BIT, 0x800);
VALUE(SYNCCLOCK_TIMEZONE_OFFSET_BIT, 0x1000);
VALUE(SYNCCLOCK_TZNAME_BIT, 0x2000);
VALUE(SYNCCLOCK_TIMEZONE_STR_BIT, 0x4000);
VALUE(SYNCCLOCK_DAYLIGHT_OFFSET_BIT, 0x8000);
VALUE(SYNCCLOCK_DAYLIGHT_ON_OFF_BIT, 0x10000);
VALUE(SYNCCLOCK_START_DST_BIT, 0x20000);
VALUE(SYNCCLOCK_STOP_DST_BIT, 0x40000);
VALUE(CLOCK_IS_SYNCHRONIZED, 0x1);
VALUE(CLOCK_IS_NETWORK_SYNCHRONIZED, 0x2);
VALUE(CLOCK_SYNCHRONIZATION_IS_ACTIVE, 0x4);
VALUE(CLOCK_STATUS_SERVER_TYPE, 0xf00);
VALUE(SYNCCLOCK_COUNTER_PIT, 1);
VALUE(SYNCCLOCK_COUNTER_TSC, 2);
VALUE(SYNCCLOCK_COUNTER_HPET, 3);
VALUE(SYNCCLOCK_BAD_RTC, 1);
VALUE(SYNCCLOCK_ON_STEP, 0x1);
VALUE(SYNCCLOCK_ON_LEAP, 0x2);
VALUE(SYNCCLOCK_ON_ZONE_CHANGE, 0x4);
VALUE(SYNCCLOCK_ON_BAD_COUNTER, 0x8);
VALUE(SYNCCLOCK_ON_BAD_RTC, 0x10);

/* The structures that system calls carry. The others may grow. */
VALUE(sizeof(struct syncclock_timespec), 16);
VALUE(sizeof(struct syncclock_timeval), 16);
VALUE(sizeof(struct ntptimeval), 32);
VALUE(sizeof(struct ntp_timex), 136);
VALUE(sizeof(struct Synchronized_Clock_T), 172);

/* The machine. */

static void outb(uint16_t port, uint8_t value) { __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port)); }
static void halt(void) { __asm__ volatile("hlt" : : : "memory"); }

static _Noreturn void leave(const char *text, bool success) {
    while (*text) outb(0x3f8, *text++);
    outb(0xf4, success ? 0x10 : 0x11);
    for (;;) halt();
}

#define CHECK(condition) ((condition) ? (void)0 : leave("failed: " #condition "\n", false))

void *memcpy(void *to, const void *from, size_t length) {
    void *start = to;
    __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(length) : : "memory");
    return start;
}

static volatile uint32_t events;

void on_timer(void) {
    events |= hardclock();
    outb(0x20, 0x20);
}

void on_serial(void) {
    syncclock_serial_interrupt();
    outb(0x20, 0x20);
}

void on_rtc(void) {
    syncclock_rtc_interrupt();
    outb(0xa0, 0x20);
    outb(0x20, 0x20);
}

void timer_entry(void), serial_entry(void), rtc_entry(void);

/* IRQs 0, 3 and 8, on vectors from 32. */
static void route_interrupts(void) {
    static uint64_t idt[48][2];
    void (*const entries[16])(void) = {[0] = timer_entry, [3] = serial_entry, [8] = rtc_entry};
    for (int irq = 0; irq < 16; irq++) {
        uint64_t entry = (uint64_t)entries[irq];
        if (entry) idt[32 + irq][0] = (entry & 0xffff) | 8ull << 16 | 0x8eull << 40 | entry >> 16 << 48;
    }
    struct __attribute__((packed)) { uint16_t limit; void *base; } pointer = {sizeof idt - 1, idt};
    __asm__ volatile("lidt %0" : : "m"(pointer) : "memory");

    static const uint8_t setup[][2] = {
        {0x20, 0x11}, {0x21, 32}, {0x21, 4}, {0x21, 1}, {0x21, 0xf2},
        {0xa0, 0x11}, {0xa1, 40}, {0xa1, 2}, {0xa1, 1}, {0xa1, 0xfe},
    };
    for (size_t i = 0; i < sizeof setup / sizeof *setup; i++) outb(setup[i][0], setup[i][1]);
}

/* What the checks share. */

static bool near(int64_t value, int64_t expected, int64_t margin) {
    return value >= expected - margin && value <= expected + margin;
}

static int64_t nanos(syncclock_timespec time) { return time.tv_sec * SECOND + time.tv_nsec; }
static int64_t nanos_of(syncclock_timeval time) { return time.tv_sec * SECOND + time.tv_usec * US; }
static syncclock_timespec timespec_of(int64_t ns) { return (syncclock_timespec){ns / SECOND, ns % SECOND}; }

static int64_t now(int clock_id) {
    syncclock_timespec time;
    CHECK(syncclock_gettime(clock_id, &time) == 0);
    return nanos(time);
}

static void set_time(int64_t seconds) { CHECK(syncclock_settime(&(syncclock_timespec){seconds, 0}) == 0); }

static void wait_until(int clock_id, syncclock_timespec time) {
    while (syncclock_nanos_until(clock_id, time) > 0) halt();
}

static void wait_for(int64_t ns) { wait_until(MONOTONIC, timespec_of(now(MONOTONIC) + ns)); }

static int64_t steered(void) { return now(MONOTONIC) - now(RAW); }

/* The checks. */

static void start(void) {
    CHECK(nanotime().tv_sec == 0 && resettodr() == -ENODEV);

    struct syncclock_config config = syncclock_default_config();
    CHECK(config.divisor == 65536 && config.backstop == 631152000);
    config.divisor = 1;
    CHECK(syncclock_init(&config) == -EINVAL);

    /* A configuration may also be written whole. */
    config = (syncclock_config){
        .divisor = 11932, .counter = SYNCCLOCK_COUNTER_TSC, .century_register = 0x32,
        .rtc_interrupt = true, .nmi_masked = false, .hpet = 0xfed00000, .backstop = 631152000,
        .base_time = NOON - 86400, .timecode_baud = 115200, .timecode_port = COM2,
    };
    route_interrupts();
    CHECK(syncclock_init(&config) == 0 && syncclock_init(NULL) == -EINVAL);
    __asm__ volatile("sti");
    wait_for(5 * SECOND);
}

static void reads(void) {
    CHECK(near(nanos(nanotime()), (NOON + 6) * SECOND, 2 * SECOND));
    CHECK(near(nanos_of(microtime()), now(REALTIME), MS));
    CHECK(near(nanos(nanouptime()), now(MONOTONIC), MS));
    CHECK(near(now(5), now(REALTIME), 2 * TICK) && near(now(6), now(MONOTONIC), 2 * TICK));
    CHECK(near(now(7), now(MONOTONIC), SECOND) && near(now(11), now(REALTIME), MS));
    CHECK(syncclock_gettime(99, &(syncclock_timespec){0, 0}) == -EINVAL);
    CHECK(syncclock_nanos_until(99, timespec_of(0)) == -EINVAL);
}

/* The process has one page, at 0x1000. */
static bool copy_in(void *context, void *to, uint64_t from, size_t length) {
    return from == 0x1000 && memcpy(to, context, length);
}

static bool copy_out(void *context, uint64_t to, const void *from, size_t length) {
    return to == 0x1000 && memcpy(context, from, length);
}

static void system_calls(void) {
    syncclock_timespec page = {.tv_sec = 0, .tv_nsec = 0};
    const syncclock_caller user = {.context = &page, .copy_in = copy_in, .copy_out = copy_out, .privileged = false};
    const struct syncclock_caller *caller = &user;
    CHECK(syncclock_syscall(caller, 228, REALTIME, 0x1000, 0, 0).result == 0);
    CHECK(near(nanos(page), now(REALTIME), MS));
    CHECK(syncclock_syscall(caller, 228, REALTIME, 0x2000, 0, 0).result == -EFAULT);
    CHECK(syncclock_syscall(caller, 227, REALTIME, 0x1000, 0, 0).result == -EPERM);
    struct syncclock_outcome other = syncclock_syscall(caller, 39, 0, 0, 0, 0);
    CHECK(!other.handled);

    page = timespec_of(SECOND);
    int64_t before = now(MONOTONIC);
    syncclock_outcome outcome = syncclock_syscall(caller, 35, 0x1000, 0x1000, 0, 0);
    CHECK(outcome.handled && outcome.sleep && outcome.remainder == 0x1000);
    wait_until(outcome.clock_id, outcome.deadline);
    CHECK(near(now(MONOTONIC) - before, SECOND + TICK, TICK + MS));
}

static void bsd(void) {
    int64_t before = steered();
    syncclock_timeval delta = {.tv_sec = 0, .tv_usec = 1000};
    CHECK(adjtime(&delta, &delta) == 0 && nanos_of(delta) == 0);
    wait_for(3 * SECOND);
    CHECK(near(steered() - before, MS, 5 * US));
    CHECK(adjtime(NULL, &delta) == 0 && nanos_of(delta) == 0);
}

static void mills(void) {
    set_time(1483228797); /* 2016-12-31T23:59:57Z */
    ntp_timex timex = {
        .mode = MOD_OFFSET | MOD_FREQUENCY | MOD_MAXERROR | MOD_ESTERROR | MOD_STATUS | MOD_TIMECONST,
        .pad0 = 0, .offset = 0, .frequency = 5 << 16, .maxerror = 1000, .esterror = 30,
        .status = STA_PLL | STA_INS, .pad1 = 0, .constant = 3, .pad2 = 0,
    };
    CHECK(ntp_adjtime(&timex) == TIME_INS);
    CHECK(timex.frequency == 5 << 16 && timex.constant == 3 && timex.precision == 1);
    CHECK(timex.tolerance == 512 << 16 && timex.shift == 2);
    CHECK(!(timex.ppsfreq | timex.jitter | timex.stabil | timex.jitcnt | timex.calcnt | timex.errcnt | timex.stbcnt));

    events = 0;
    wait_for(3500 * MS);
    ntptimeval time;
    CHECK(ntp_gettime(&time) == TIME_OOP && time.time.tv_sec == 1483228799);
    CHECK(near(time.maxerror, 2750, 1000) && time.esterror == 30);
    wait_for(2 * SECOND);
    CHECK(ntp_gettime(&time) == TIME_WAIT && events & SYNCCLOCK_ON_LEAP);

    CHECK(ntp_adjtime(&(ntp_timex){.mode = MOD_STATUS | MOD_FREQUENCY | MOD_CLKB}) == TIME_OK);
    wait_for(SECOND);
    CHECK(ntp_adjtime(&(ntp_timex){.mode = MOD_STATUS | MOD_CLKA, .status = STA_UNSYNC}) == TIME_ERROR);
    CHECK(ntp_adjtime(NULL) == -EFAULT);
}

static void guardian(void) {
    const int64_t julian_noon = 210866760000000000 + NOON * 1000000;
    uint32_t tuid;
    CHECK(JULIANTIMESTAMP(0, &tuid) < julian_noon);
    events = 0;
    CHECK(SYSTEMCLOCK_SET_(julian_noon, 7, tuid) == 0 && SYSTEMCLOCK_SET_(1, 5, tuid) < 0);
    CHECK(near(JULIANTIMESTAMP(1, NULL) + JULIANTIMESTAMP(3, NULL), julian_noon, 10000));
    wait_for(3 * TICK);
    CHECK(events & SYNCCLOCK_ON_STEP);
}

static void netware(void) {
    static const char denver[] = "MST7MDT,M3.2.0,M11.1.0";
    events = 0;
    CHECK(syncclock_set_zone("?", 1, false) == -EINVAL && syncclock_set_zone(denver, sizeof denver - 1, false) == 0);

    Synchronized_Clock_T clock = {.statusFlags = 0};
    CHECK(GetSyncClockFields(0x7ffff & ~SYNCCLOCK_HARDWARE_CLOCK_BIT, &clock) == 0);
    CHECK(clock.clock[0] == NOON && near(clock.stdTickIncrement[1], (11932LL << 32) / 1193182, 1));
    CHECK(clock.tickIncrement[1] == (int32_t)clock.stdTickIncrement[1]);
    CHECK(clock.daylight && clock.daylightOnOff && clock.timezoneOffset == 7 * 3600 && clock.daylightOffset == 3600);
    CHECK(clock.timezoneString[clock.tzname[0] + 1] == 'S' && clock.timezoneString[clock.tzname[1] + 1] == 'D');
    CHECK(clock.stopDSTime == 1730620800 && clock.startDSTime == 1741510800);

    /* Nine ticks of 1/1024 s and a last of 7/1024 s, and then a step of an hour. */
    int64_t before = steered();
    clock = (Synchronized_Clock_T){
        .statusFlags = CLOCK_SYNCHRONIZATION_IS_ACTIVE, .adjustmentCount = 10, .adjustmentValue = {0, 1 << 22},
        .grossCorrection = {0, 7 << 22}, .eventOffset = {3600, 0}, .eventTime = NOON + 2,
    };
    CHECK(SetSyncClockFields(SYNCCLOCK_STATUS_BIT | SYNCCLOCK_ADJUSTMENT_COUNT_BIT | SYNCCLOCK_ADJUSTMENT_BIT |
        SYNCCLOCK_GROSS_CORRECTION_BIT | SYNCCLOCK_EVENT_OFFSET_BIT | SYNCCLOCK_EVENT_TIME_BIT, &clock) == 0);
    wait_for(4 * SECOND);
    CHECK(near(steered() - before, SECOND / 64, 5 * US) && events & SYNCCLOCK_ON_ZONE_CHANGE);

    uint32_t words[3];
    CHECK(GetClockStatus(words) == 0 && words[0] == NOON + 3604 && words[2] == CLOCK_SYNCHRONIZATION_IS_ACTIVE);
    CHECK(SetSyncClockFields(SYNCCLOCK_STATUS_BIT, &(Synchronized_Clock_T){.statusFlags = 0}) == 0);
}

static void rtc(void) {
    syncclock_timeval time;
    CHECK(resettodr() == 0 && readtodr(&time) == 0 && near(nanos_of(time), now(REALTIME), 2 * SECOND));
    CHECK(syncclock_set_zone("JST-9", 5, true) == 0 && inittodr(NOON - 86400) == 0);
    CHECK(near(now(REALTIME), nanos_of(time) - 9 * 3600 * SECOND, 2 * SECOND));
    CHECK(syncclock_set_zone("UTC0", 4, false) == 0);
    CHECK(syncclock_rtc_sync(1) == -EINVAL && syncclock_rtc_sync(30) == 0 && syncclock_rtc_sync(0) == 0);
}

/* Sends a ZDA sentence for that second of 12:00 through COM2's loopback. */
static void send_timecode(int second) {
    char line[] = "$GPZDA,1200ss.00,01,07,2024,00,00*xx\r\n";
    line[11] = '0' + second / 10;
    line[12] = '0' + second % 10;
    uint8_t sum = 0;
    for (int i = 1; i < 33; i++) sum ^= line[i];
    line[34] = "0123456789ABCDEF"[sum >> 4];
    line[35] = "0123456789ABCDEF"[sum & 15];
    outb(COM2 + 4, 0x1b);
    for (char *byte = line; *byte; byte++) outb(COM2, *byte);
}

/* The receiver is 20 s ahead, and keeps saying so. */
static void timecodes(void) {
    set_time(NOON - 20);
    int64_t start = now(RAW);
    for (int second = 0; second < 60; second++) {
        wait_until(RAW, timespec_of(start + second * SECOND));
        send_timecode(second);
    }
    CHECK(near(nanos_of(microtime()), (NOON + 59) * SECOND, 1500 * MS));
}

void kernel_main(void) {
    start();
    reads();
    system_calls();
    bsd();
    mills();
    guardian();
    netware();
    rtc();
    timecodes();
    CHECK(syncclock_shutdown() == 0);
    leave("done\n", true);
}
