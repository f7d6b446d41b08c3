/* In place of the C example's main.c: drives each function of the header through its deep paths,
 * and prints "BYTES NAME" whenever a call has gone deeper into the stack than before.
 *
 * QEMU's -append gives two characters: a SYNCCLOCK_COUNTER_ number, and `t` for timecodes or `p`
 * for pulses. Interrupts are on only in `wait`, so that none lands on the paint. */
#include "machine.h"
#include "syncclock.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define CHECK(condition) ((condition) ? (void)0 : (print("failed at line "), print_number(__LINE__), leave(false)))
#define OK(...) CHECK((__VA_ARGS__) >= 0)

/* Measuring. */

#define PAINT 0x5ca1ab1e0ddba115
enum { PAINTED_WORDS = 768 };

/* Paints what lies below the caller's frame, and returns the lowest word. */
static inline __attribute__((always_inline)) uint64_t *paint(void) {
    uint64_t *bottom, *to, words = PAINTED_WORDS;
    __asm__ volatile("lea %c3(%%rsp), %0; mov %0, %1; rep stosq"
                     : "=&r"(bottom), "=&D"(to), "+c"(words) : "i"(-8 * PAINTED_WORDS), "a"(PAINT) : "memory");
    return bottom;
}

static inline __attribute__((always_inline)) uint64_t bytes_used(const uint64_t *bottom) {
    uint64_t words = PAINTED_WORDS;
    __asm__ volatile("repe scasq" : "+D"(bottom), "+c"(words) : "a"(PAINT) : "memory", "cc");
    return 8 * (words + 1);
}

static void record(const char *name, uint64_t bytes, uint64_t *deepest) {
    if (bytes <= *deepest) return;
    print_number(*deepest = bytes);
    print(" ");
    print(name);
    print("\n");
}

#define MEASURE(name, ...) do { \
    static uint64_t deepest; \
    uint64_t *bottom = paint(); \
    __VA_ARGS__; \
    record(name, bytes_used(bottom), &deepest); \
} while (0)

/* While this is set, each call comes late, and has the timer interrupt's work to make up. */
static bool late;
static void fall_behind(void);

#define MEASURE_CALL(...) do { \
    if (late) fall_behind(); \
    MEASURE(__VA_ARGS__); \
} while (0)

#define INTERRUPT(function) MEASURE(#function, function())
#define RUN(function) MEASURE_CALL(#function, function())
#define CALL(function, ...) ({ \
    __typeof__(function(__VA_ARGS__)) returned; \
    MEASURE_CALL(#function, returned = function(__VA_ARGS__)); \
    returned; \
})

static __attribute__((noipa)) void a_3000_byte_frame(void) {
    volatile char frame[3000];
    for (size_t i = 0; i < sizeof frame; i++) frame[i] = 0;
}

/* System calls. */

enum {
    NANOSLEEP = 35, GETTIMEOFDAY = 96, ADJTIMEX = 159, SETTIMEOFDAY = 164, TIME = 201, CLOCK_SETTIME = 227,
    CLOCK_GETTIME, CLOCK_GETRES, CLOCK_NANOSLEEP, CLOCK_ADJTIME = 305,
    NTP_GETTIME = 0x5c00, NTP_ADJTIME, ADJTIME, GET_SYNC_CLOCK_FIELDS, SET_SYNC_CLOCK_FIELDS, GET_CLOCK_STATUS,
    SYSTEMCLOCK_SET, JULIAN_TIMESTAMP, READTODR, SET_SOFTCLOCK, NUMBERS = 0x5d00,
};

struct timex {
    int64_t modes, offset, freq, maxerror, esterror, status, constant, precision, tolerance;
    syncclock_timeval time;
    int64_t tick, rest[14];
};

void *memcpy(void *to, const void *from, size_t length);

static bool copy_in(void *context, void *to, uint64_t from, size_t length) {
    return (void)context, from && memcpy(to, (void *)from, length);
}

static bool copy_out(void *context, uint64_t to, const void *from, size_t length) {
    return (void)context, to && memcpy((void *)to, from, length);
}

static const syncclock_caller process = {.copy_in = copy_in, .copy_out = copy_out, .privileged = true};
static bool measured[NUMBERS], by_name;

#define SYSCALL(number, ...) ({ \
    syncclock_outcome outcome; \
    const syncclock_call call = {number, SYNCCLOCK_WIDTH_64}; \
    if (by_name) MEASURE_CALL("syncclock_run " #number, outcome = syncclock_run(&process, call, __VA_ARGS__)); \
    else MEASURE_CALL("syncclock_syscall " #number, outcome = syncclock_syscall(&process, number, __VA_ARGS__)); \
    measured[number] = true; \
    outcome.result; \
})
#define AT(...) (uint64_t)&(__VA_ARGS__)

static void check_that_every_number_was_measured(void) {
    for (int number = 0; number < NUMBERS; number++)
        CHECK(measured[number] || !syncclock_syscall(&process, number, 0, 0, 0, 0).handled);
}

/* The machine. */

enum { COM2 = 0x2f8, HPET = 0xfed00000 };

/* QEMU cannot raise DCD. The page registers of its second DMA controller keep what is written, and
 * from this port they lie where a 16550 has its line status, modem status and scratch registers. */
enum { PULSE_PORT = 0x84, PULSE_HZ = 41, PULSE_DIVISOR = 1193182 / PULSE_HZ };

static void outb(uint16_t port, uint8_t value) { __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port)); }

static uint8_t inb(uint16_t port) {
    uint8_t value;
    __asm__ volatile("inb %1, %0" : "=a"(value) : "Nd"(port));
    return value;
}

static void map_the_hpet(void) {
    static _Alignas(4096) uint64_t level_2[512];
    uint64_t *level_4;
    __asm__ volatile("mov %%cr3, %0" : "=r"(level_4));
    level_2[HPET >> 21 & 511] = (HPET & ~0x1fffffu) | 0x9b;
    ((uint64_t *)(level_4[0] & ~0xfffull))[HPET >> 30] = (uint64_t)level_2 | 3;
}

static volatile bool pulsing, untended;
static volatile uint32_t events;

void on_timer(void) {
    static unsigned ticks;
    end_of_interrupt();
    if (untended) return;
    MEASURE("syncclock_hardclock", events |= hardclock());
    CALL(syncclock_step_cause);
    INTERRUPT(syncclock_rtc_interrupt);
    outb(PULSE_PORT + 6, pulsing && ++ticks % PULSE_HZ == 0 ? 0x88 : 0);
    INTERRUPT(syncclock_serial_interrupt);
    outb(PULSE_PORT + 6, 0);
}

static void await_interrupt(void) { __asm__ volatile("sti; hlt; cli" : : : "memory"); }

static void wait(int seconds) {
    syncclock_timespec end = nanouptime();
    end.tv_sec += seconds;
    while (syncclock_nanos_until(1, end) > 0) await_interrupt();
}

/* Lets a scheduled step fall due with no call to the clock. On the PIT that time is lost instead. */
static void fall_behind(void) {
    OK(SetSyncClockFields(SYNCCLOCK_EVENT_TIME_BIT | SYNCCLOCK_EVENT_OFFSET_BIT,
                          &(Synchronized_Clock_T){.eventTime = nanotime().tv_sec + 1, .eventOffset = {-1}}));
    untended = true;
    for (int ticks = 0; ticks < 2 * PULSE_HZ; ticks++) await_interrupt();
    untended = false;
}

/* Reads. */

enum { EVERY_FIELD = 0x7ffff & ~SYNCCLOCK_HARDWARE_CLOCK_BIT };

static void read_everything(void) {
    static const int clocks[] = {0, 1, 4, 5, 6, 7, 11};
    syncclock_timespec time;
    for (size_t i = 0; i < COUNT(clocks); i++) {
        OK(CALL(syncclock_gettime, clocks[i], &time));
        OK(SYSCALL(CLOCK_GETTIME, clocks[i], AT(time), 0, 0));
        time.tv_sec += 100;
        OK(CALL(syncclock_nanos_until, clocks[i], time));
        SYSCALL(CLOCK_NANOSLEEP, clocks[i], i % 2, AT(time), 0);
        OK(SYSCALL(CLOCK_GETRES, clocks[i], AT(time), 0, 0));
    }
    RUN(syncclock_nanotime);
    RUN(syncclock_microtime);
    RUN(syncclock_nanouptime);
    uint32_t words[3];
    OK(SYSCALL(NANOSLEEP, AT(time), 0, 0, 0));
    OK(SYSCALL(GETTIMEOFDAY, AT(time), AT(words), 0, 0));
    OK(SYSCALL(TIME, AT(time), 0, 0, 0));
    OK(SYSCALL(ADJTIMEX, AT((struct timex){0}), 0, 0, 0));

    ntptimeval mills;
    OK(CALL(syncclock_ntp_gettime, &mills));
    OK(SYSCALL(NTP_GETTIME, AT(mills), 0, 0, 0));
    OK(CALL(syncclock_get_clock_status, words));
    OK(SYSCALL(GET_CLOCK_STATUS, AT(words), 0, 0, 0));
    for (int kind = 0; kind <= 3; kind++) {
        CALL(syncclock_juliantimestamp, kind, words);
        SYSCALL(JULIAN_TIMESTAMP, kind, AT(words), 0, 0);
    }
    Synchronized_Clock_T fields;
    OK(CALL(syncclock_get_sync_clock_fields, EVERY_FIELD, &fields));
    OK(SYSCALL(GET_SYNC_CLOCK_FIELDS, EVERY_FIELD, AT(fields), 0, 0));
    CALL(syncclock_readtodr, &mills.time);
    SYSCALL(READTODR, AT(mills.time), 0, 0, 0);
}

/* Changes. Each is made in every scene, with all else running. */

#define NEW_YEAR 1483228800 /* 2017-01-01T00:00:00Z */
#define JULIAN_NEW_YEAR (210866760000000000 + NEW_YEAR * 1000000LL)

static void set_zone(const char *rule, bool rtc_is_local) {
    size_t length = 0;
    while (rule[length]) length++;
    OK(CALL(syncclock_set_zone, rule, length, rtc_is_local));
}

/* Daylight saving ends at midnight UTC on the last day of 2016, when the leap is due as well. */
static void set_busy_zone(void) { set_zone("MST7MDT,M3.2.0,J365/18", true); }

static const struct scene {
    int status, seconds_before_midnight;
    bool late;
} scenes[] = {{STA_INS, 3, false}, {STA_INS, 1, false}, {STA_DEL, 3, false}, {STA_INS, 60, true}};

/* Leaves the clock before a leap or inside one, with corrections of each kind running and a
 * step scheduled. */
static void stage(struct scene scene) {
    set_busy_zone();
    OK(ntp_adjtime(&(ntp_timex){.mode = MOD_STATUS}));
    OK(syncclock_settime(&(syncclock_timespec){NEW_YEAR - scene.seconds_before_midnight, 300000000}));
    OK(ntp_adjtime(&(ntp_timex){
        .mode = MOD_STATUS | MOD_MAXERROR | MOD_OFFSET, .status = STA_PLL | scene.status, .offset = 1000}));
    OK(adjtime(&(syncclock_timeval){0, 800}, NULL));
    OK(SetSyncClockFields(0x19c, &(Synchronized_Clock_T){
        .adjustmentCount = 40, .adjustmentValue = {0, 1000}, .eventTime = NEW_YEAR + 1, .eventOffset = {-3600}}));
    wait(1);
}

#define IN_EACH_SCENE(...) \
    for (size_t scene = 0; scene < COUNT(scenes); scene++) { \
        stage(scenes[scene]); \
        late = scenes[scene].late; \
        __VA_ARGS__; \
        late = false; \
        read_everything(); \
        wait(4); \
    }

static void set_the_time(void) {
    IN_EACH_SCENE(OK(CALL(syncclock_settime, &(syncclock_timespec){NEW_YEAR - 86400 * 200, 5})))
    IN_EACH_SCENE(OK(SYSCALL(CLOCK_SETTIME, 0, AT((syncclock_timespec){NEW_YEAR + 86400, 5}), 0, 0)))
    IN_EACH_SCENE(OK(SYSCALL(SETTIMEOFDAY, AT((syncclock_timeval){NEW_YEAR, 5}), AT((uint64_t){420}), 0, 0)))
    IN_EACH_SCENE(OK(SYSCALL(SET_SOFTCLOCK, AT((syncclock_timeval){NEW_YEAR - 9, 5}), 0, 0, 0)))
    IN_EACH_SCENE(set_zone("<+0545>-5:45<+0645>,M10.5.0/-1:30,300/167", false))
    IN_EACH_SCENE(OK(CALL(syncclock_inittodr, NEW_YEAR - 86400)))
    IN_EACH_SCENE(OK(CALL(syncclock_resettodr)))
    IN_EACH_SCENE(OK(CALL(syncclock_shutdown)))
}

static void steer_as_linux(void) {
    /* All that can go together, in either unit; a step alone; and the two kinds of adjtime. */
    static const int modes[] = {0x51bf, 0x60bf, 0x2100, 0x8001, 0xa001};
    for (size_t i = 0; i < COUNT(modes); i++) {
        const struct timex request = {
            .modes = modes[i], .offset = 5000, .freq = 7 << 16, .status = STA_PLL | STA_FLL | STA_INS,
            .constant = 3, .time = {-86400, 7}, .tick = 10001,
        };
        struct timex copy;
        IN_EACH_SCENE(copy = request; OK(SYSCALL(ADJTIMEX, AT(copy), 0, 0, 0)))
        IN_EACH_SCENE(copy = request; OK(SYSCALL(CLOCK_ADJTIME, 0, AT(copy), 0, 0)))
    }
}

static void steer_as_mills_and_bsd(void) {
    ntp_timex timex;
    const ntp_timex request = {.mode = 0x3f, .offset = -9000, .frequency = 3 << 16, .status = STA_PLL | STA_DEL};
    IN_EACH_SCENE(timex = request; OK(CALL(syncclock_ntp_adjtime, &timex)))
    IN_EACH_SCENE(timex = request; OK(SYSCALL(NTP_ADJTIME, AT(timex), 0, 0, 0)))
    syncclock_timeval old;
    IN_EACH_SCENE(OK(CALL(syncclock_adjtime, &(syncclock_timeval){-1, 5}, &old)))
    IN_EACH_SCENE(OK(SYSCALL(ADJTIME, AT((syncclock_timeval){-1, 5}), AT(old), 0, 0)))
}

static Synchronized_Clock_T changed_fields(void) {
    Synchronized_Clock_T fields;
    OK(GetSyncClockFields(EVERY_FIELD, &fields));
    fields.clock[0] -= 86400;
    fields.tickIncrement[1] += 1000;
    fields.adjustmentCount = 20;
    fields.grossCorrection[1] = 5000;
    return fields;
}

static void steer_as_netware(void) {
    Synchronized_Clock_T fields;
    IN_EACH_SCENE(fields = changed_fields(); OK(CALL(syncclock_set_sync_clock_fields, 0x7ffff, &fields)))
    IN_EACH_SCENE(fields = changed_fields(); OK(SYSCALL(SET_SYNC_CLOCK_FIELDS, 0x7ffff, AT(fields), 0, 0)))
    IN_EACH_SCENE(OK(SYSTEMCLOCK_SET_(1000000, 6, -1)); OK(CALL(syncclock_get_sync_clock_fields, 0x7ffff, &fields)))
    IN_EACH_SCENE(OK(SYSCALL(SET_SOFTCLOCK, AT((syncclock_timeval){NEW_YEAR - 99, 0}), 0, 0, 0));
                  OK(CALL(syncclock_get_sync_clock_fields, 0x7ffff, &fields)))
    IN_EACH_SCENE(OK(SYSCALL(SET_SOFTCLOCK, AT((syncclock_timeval){NEW_YEAR - 99, 0}), 0, 0, 0));
                  OK(SYSCALL(GET_SYNC_CLOCK_FIELDS, 0x7ffff, AT(fields), 0, 0)))
}

static void steer_as_guardian(void) {
    static const int64_t calls[][2] = {
        {0, JULIAN_NEW_YEAR}, {3, -9000000000}, {5, 7}, {6, 60000000}, {7, JULIAN_NEW_YEAR}, {8, 0}, {9, 1000}, {10, 0},
    };
    for (size_t i = 0; i < COUNT(calls); i++) {
        IN_EACH_SCENE(OK(CALL(syncclock_systemclock_set, calls[i][1], calls[i][0], -1)))
        IN_EACH_SCENE(OK(SYSCALL(SYSTEMCLOCK_SET, calls[i][1], calls[i][0], -1, 0)))
    }
}

static void read_and_tick_late(void) {
    stage(scenes[0]);
    late = true;
    read_everything();
    OK(CALL(syncclock_rtc_sync, 0));
    late = false;
    fall_behind();
    wait(1);
}

/* What the interrupts do by themselves. */

static void follow_and_write_the_rtc(void) {
    stage(scenes[0]);
    OK(CALL(syncclock_rtc_sync, 3));
    for (int behind = -1; behind <= 60; behind += 61) {
        OK(SYSCALL(SET_SOFTCLOCK, AT((syncclock_timeval){nanotime().tv_sec - behind, 0}), 0, 0, 0));
        wait(40);
    }
    OK(ntp_adjtime(&(ntp_timex){.mode = MOD_STATUS | MOD_MAXERROR}));
    wait(120);
}

static void lose_the_rtc(void) {
    OK(ntp_adjtime(&(ntp_timex){.mode = MOD_STATUS, .status = STA_UNSYNC}));
    outb(0x70, 0x0b);
    outb(0x71, 0x82);
    wait(200);
    CALL(syncclock_inittodr, 0);
    CALL(syncclock_shutdown);
}

static void ask_of_the_counters_and_sleep(void) {
    syncclock_counter tsc;
    OK(CALL(syncclock_counter_report, SYNCCLOCK_COUNTER_TSC, &tsc));
    CHECK(tsc.hertz / 1000 - 999990 < 20 && tsc.calibration == SYNCCLOCK_COUNTER_HPET && !tsc.fault);
    CHECK(CALL(syncclock_next_hardclock) >= 0);
    IN_EACH_SCENE(OK(CALL(syncclock_suspend)); OK(CALL(syncclock_resume, &(syncclock_timespec){5, 0})))
    OK(CALL(syncclock_write_cmos, 0x0f, 0x0a));
    CHECK(CALL(syncclock_read_cmos, 0x0f) == 0x0a && CALL(syncclock_read_cmos, 0x32) == -SYNCCLOCK_EINVAL);
    /* There is no other CPU. */
    if (tsc.in_use) CHECK(CALL(syncclock_check_tsc) < 0 && CALL(syncclock_answer_tsc_check) < 0);
}

static void switch_and_lose_counters(void) {
    IN_EACH_SCENE(OK(CALL(syncclock_ntp_adjtime, &(ntp_timex){.mode = MOD_CLKA})); wait(1);
                  OK(SYSCALL(NTP_ADJTIME, AT((ntp_timex){.mode = MOD_CLKB}), 0, 0, 0)))
    events = 0;
    *(volatile uint32_t *)(HPET + 0x10ull) = 0;
    for (int ticks = 0; !(events & SYNCCLOCK_ON_BAD_COUNTER); ticks++) {
        CHECK(ticks < 10000);
        await_interrupt();
    }
    wait(10);
}

static void follow_pulses(void) {
    stage(scenes[0]);
    OK(ntp_adjtime(&(ntp_timex){.mode = MOD_STATUS, .status = STA_PLL | STA_PPSFREQ | STA_PPSTIME | STA_INS}));
    pulsing = true;
    wait(200);
    read_everything();
    ntp_timex timex = {.mode = 0};
    OK(ntp_adjtime(&timex));
    CHECK(timex.calcnt > 0);
    pulsing = false;
    wait(130);
}

/* Sends through COM2's loopback the sentence for that second from NEW_YEAR. */
static void send_timecode(int second, char validity) {
    char line[] = "$GPRMC,hhmmss.00,v,,,,,,,ddmmyy,,*xx\r\n";
    int time = (second + 86400) % 86400;
    const int pairs[] = {time / 3600, time / 60 % 60, time % 60};
    for (int i = 0; i < 3; i++) memcpy(line + 7 + 2 * i, (char[]){'0' + pairs[i] / 10, '0' + pairs[i] % 10}, 2);
    line[17] = validity;
    memcpy(line + 25, second < 0 ? "311216" : "010117", 6);
    uint8_t sum = 0;
    for (int i = 1; i < 33; i++) sum ^= line[i];
    memcpy(line + 34, (char[]){"0123456789ABCDEF"[sum >> 4], "0123456789ABCDEF"[sum & 15]}, 2);

    outb(COM2 + 4, 0x1b);
    for (char *byte = line; *byte; byte++) {
        outb(COM2, *byte);
        INTERRUPT(syncclock_serial_interrupt);
    }
}

/* The receiver sets the clock, passes midnight, jumps a little and then far, and loses its fix. */
static void follow_timecodes(void) {
    set_busy_zone();
    for (int second = -60; second < 90; second++) {
        send_timecode(second + (second < 20 ? 0 : second < 50 ? 5 : 5000), second < 80 ? 'A' : 'V');
        if (second == -10) CHECK((uint64_t)(microtime().tv_sec - (NEW_YEAR - 13)) < 6);
        if (second % 10 == 0) read_everything();
        wait(1);
    }
}

void kernel_main(void) {
    __asm__ volatile("outw %0, %1" : : "a"((uint16_t)0x15), "Nd"((uint16_t)0x510)); /* fw_cfg's command line */
    uint8_t counter = inb(0x511) - '0';
    bool has_pulses = inb(0x511) == 'p';
    by_name = counter == SYNCCLOCK_COUNTER_HPET;
    RUN(a_3000_byte_frame);

    map_the_hpet();
    syncclock_config config = CALL(syncclock_default_config);
    config.counter = counter;
    config.hpet = HPET;
    config.century_register = 0x32;
    config.rtc_interrupt = counter != SYNCCLOCK_COUNTER_PIT;
    config.timecode_port = has_pulses ? PULSE_PORT : COM2;
    if (has_pulses) config.divisor = PULSE_DIVISOR;
    if (has_pulses) {
        OK(CALL(syncclock_init, &config));
    } else if (counter == SYNCCLOCK_COUNTER_HPET) {
        static const syncclock_setup setup = {.pc = {
            .counter = SYNCCLOCK_COUNTER_HPET, .hpet = HPET, .century_register = 0x32, .rtc_interrupt = true,
            .timecode_port = COM2, .pm_timer_port = 0x608}};
        OK(CALL(syncclock_start, &setup));
    } else {
        OK(CALL(syncclock_init_on, &config, &(syncclock_machine){.pm_timer_port = 0x608}));
    }
    CHECK(!CALL(syncclock_needs_own_tick));
    OK(CALL(syncclock_timecode_delay, 0, 500000));
    enable_timer_interrupt();
    __asm__ volatile("cli");
    wait(4);

    if (has_pulses) {
        follow_pulses();
    } else {
        follow_timecodes();
    }
    set_the_time();
    steer_as_linux();
    steer_as_mills_and_bsd();
    steer_as_netware();
    steer_as_guardian();
    read_and_tick_late();
    follow_and_write_the_rtc();
    ask_of_the_counters_and_sleep();
    switch_and_lose_counters();
    lose_the_rtc();
    check_that_every_number_was_measured();
    leave(true);
}
