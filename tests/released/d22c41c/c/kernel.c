/* A kernel with a tick of its own, on 55e409e's start.s and link.ld. It needs QEMU's PC with the exit device. */
#include "portable.h"

static void outb(uint16_t port, uint8_t value) { __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port)); }
static void await_tick(void) { __asm__ volatile("hlt" : : : "memory"); }

static _Noreturn void leave(const char *text, bool success) {
    while (*text) outb(0x3f8, *text++);
    outb(0xf4, success ? 0x10 : 0x11);
    for (;;) await_tick();
}

static _Noreturn void fail(const char *text) { leave(text, false); }

void timer_entry(void);
void on_timer(void) { syncclock_hardclock(), outb(0x20, 0x20); }
void on_serial(void) {}
void on_rtc(void) {}

/* The PIT interrupts at 100 Hz, on vector 32. */
static void start_ticks(void) {
    static uint64_t idt[33][2];
    uint64_t entry = (uint64_t)timer_entry;
    idt[32][0] = (entry & 0xffff) | 8ull << 16 | 0x8eull << 40 | entry >> 16 << 48;
    struct __attribute__((packed)) { uint16_t limit; void *base; } pointer = {sizeof idt - 1, idt};
    static const uint8_t setup[][2] = {
        {0x20, 0x11}, {0x21, 32}, {0x21, 4}, {0x21, 1}, {0x21, 0xfe}, {0x43, 0x34}, {0x40, 0x9c}, {0x40, 0x2e},
    };
    for (size_t i = 0; i < sizeof setup / sizeof *setup; i++) outb(setup[i][0], setup[i][1]);
    __asm__ volatile("lidt %0; sti" : : "m"(pointer) : "memory");
}

void kernel_main(void) {
    /* Once the clock has started, each of these would wait a second for another CPU. */
    CHECK(syncclock_check_tsc() == -SYNCCLOCK_ENODEV && syncclock_answer_tsc_check() == -SYNCCLOCK_ENODEV);

    /* On virtual time the TSC counts nanoseconds. */
    syncclock_config config = syncclock_default_config();
    syncclock_machine machine = {.tsc_hz = SECOND, .time = NOON + 77, .pm_timer_port = 0x608, .own_tick = true};
    config.divisor = 11932;
    CHECK(syncclock_init_on(&config, &machine) == 0 && syncclock_needs_own_tick());
    start_ticks();

    syncclock_counter tsc, pm;
    CHECK(syncclock_counter_report(SYNCCLOCK_COUNTER_HPET, &tsc) == -SYNCCLOCK_ENODEV);
    CHECK(syncclock_counter_report(SYNCCLOCK_COUNTER_TSC, &tsc) == 0 && tsc.in_use && !tsc.fault);
    CHECK(near(tsc.hertz, SECOND, 100000) && tsc.calibration == SYNCCLOCK_STATED_BY_CALLER);
    CHECK(syncclock_timecode_delay(2000000, 0) == -SYNCCLOCK_EINVAL && syncclock_timecode_delay(300000, 5000) == 0);
    portable();
    CHECK(syncclock_counter_report(SYNCCLOCK_COUNTER_PM_TIMER, &pm) == 0 && !pm.in_use && pm.hertz == 3579545);
    CHECK(pm.calibration == SYNCCLOCK_STATED_BY_CHIP && near(pm.rate_ppt, 0, 100000000));
    leave("done\n", true);
}
