/* In place of the main.c of the i686 and RISC-V examples: two tasks of different priority call
 * syncclock_adjtime, and the timer interrupt switches from the low one to the high one. If it did so
 * while the low one had the clock locked, the high one would spin for ever.
 *
 * Define PREEMPTION_HOOKS or BOTH_HOOKS to give the clock those. On RISC-V, SUPERVISOR leaves machine
 * mode first, and MODE_LEFT_OUT does not tell the clock. RELEASED_START starts it in user mode. */
#define SYNCCLOCK_PREFIXED_ONLY
#include "machine.h"
#include "syncclock.h"

#define CHECK(condition) ((condition) ? (void)0 : (print("failed: " #condition "\n"), leave(false)))

void *memset(void *to, int byte, size_t length) {
    for (volatile char *at = to; length--; at++) *at = byte;
    return to;
}

/* The scheduler. The high task runs to its end on the stack of whatever it preempts. */

static volatile unsigned preemption_off, interrupts_off, high_runs, switches_put_off;
static volatile bool high_is_ready, high_is_running;

static void schedule(void) {
    if (!high_is_ready || high_is_running || preemption_off) return;
    high_is_running = true;
    high_is_ready = false;
    CHECK(syncclock_adjtime(&(syncclock_timeval){0, -300}, NULL) == 0);
    high_runs++;
    high_is_running = false;
}

static void tick(void) {
    syncclock_hardclock();
    high_is_ready = true;
    switches_put_off += preemption_off != 0;
    schedule();
}

/* The machine. */

static syncclock_setup setup;

#ifdef __riscv

#define MTIMECMP (*(volatile uint64_t *)0x2004000)
#define MTIME (*(volatile uint64_t *)0x200bff8)

/* Supervisor mode has no timer of its own here, so its software interrupt stands in. */
#ifdef SUPERVISOR
#define MODE "s"
#define ENABLE "2"
static void set_pending(bool pending) { __asm__ volatile("csrw sip, %0" : : "r"(2 * pending) : "memory"); }
#else
#define MODE "m"
#define ENABLE "8"
static void set_pending(bool pending) { MTIMECMP = pending ? 0 : UINT64_MAX; }
#endif

#define EACH_REGISTER(instruction) \
    ".set at, 0\n.irp r, ra, t0, t1, t2, t3, t4, t5, t6, a0, a1, a2, a3, a4, a5, a6, a7\n" \
    instruction " \\r, at(sp)\n.set at, at + 8\n.endr\n"
__asm__(".pushsection .text\n.balign 4\ntimer_entry: addi sp, sp, -128\n" EACH_REGISTER("sd") "call on_timer\n"
        EACH_REGISTER("ld") "addi sp, sp, 128\n" MODE "ret\n.popsection");

void on_timer(void) {
    set_pending(false);
    tick();
}

static size_t mask(void) {
    size_t old;
    __asm__ volatile("csrrci %0, " MODE "status, " ENABLE : "=r"(old) : : "memory");
    return old;
}

static void restore(size_t old) {
    __asm__ volatile("andi %0, %0, " ENABLE "; csrs " MODE "status, %0" : "+r"(old) : : "memory");
}

static void start_interrupts(void) {
    set_pending(false);
    __asm__ volatile("la t0, timer_entry; csrw " MODE "tvec, t0; csrsi " MODE "status, " ENABLE : : : "t0", "memory");
}

/* Goes on in supervisor mode (1) or user mode (0), with all memory and the software interrupt. */
static inline void leave_machine_mode(size_t mode) {
    __asm__ volatile("li t0, -1; csrw pmpaddr0, t0; csrwi pmpcfg0, 0x1f; csrwi mideleg, 2; csrwi mie, 2\n"
                     "csrw mstatus, %0; la t0, 1f; csrw mepc, t0; mret; 1:" : : "r"(mode << 11) : "t0", "memory");
}

/* Steering reads the counter with the clock locked, and that is when the interrupt comes. */
static volatile bool armed;

static uint64_t read_counter(void *context) {
    if (armed) armed = false, set_pending(true);
    return (void)context, MTIME;
}

static void arm(void) { armed = true; }

static void describe_the_machine(void) {
    setup.board.counter_hz = TIMEBASE_HZ;
    setup.board.read_counter = read_counter;
    setup.board.rtc = SYNCCLOCK_RTC_GOLDFISH;
    setup.board.rtc_address = GOLDFISH_RTC;
#ifdef SUPERVISOR
    leave_machine_mode(1);
#ifndef MODE_LEFT_OUT
    setup.riscv_mode = SYNCCLOCK_RISCV_SUPERVISOR;
#endif
#endif
}

#else

void on_timer(void) {
    end_of_interrupt();
    tick();
}

static size_t mask(void) {
    size_t flags;
    __asm__ volatile("pushf; pop %0; cli" : "=r"(flags) : : "memory");
    return flags;
}

static void restore(size_t flags) { __asm__ volatile("push %0; popf" : : "r"(flags) : "memory", "cc"); }

static void start_interrupts(void) { enable_timer_interrupt(); }

/* The low task spends most of its time with the clock locked, so most ticks come then. */
static void arm(void) {}

static void describe_the_machine(void) { setup.tick_hz = 5000; }

#endif

/* The hooks. Each word is new, and must come back to the innermost pair that is open. */

static volatile unsigned preemption_pairs, interrupt_pairs;
static size_t open_words[8], old_masks[8];

static size_t disable_preemption(void) {
    preemption_pairs++;
    return preemption_off++ + 1000;
}

static void enable_preemption(size_t word) {
    CHECK(word == --preemption_off + 1000);
    schedule();
}

static size_t disable_interrupts(void) {
    size_t old = mask();
    CHECK(interrupts_off < 8);
    old_masks[interrupts_off] = old;
    return open_words[interrupts_off++] = ~(size_t)++interrupt_pairs;
}

static void enable_interrupts(size_t word) {
    CHECK(interrupts_off && word == open_words[--interrupts_off]);
    restore(old_masks[interrupts_off]);
}

/* A process's memory, and a socket. Each use of them locks the clock, as a page fault might. */

static unsigned uses;

static void check_that_nothing_is_held(void) {
    CHECK(!preemption_off && !interrupts_off && syncclock_adjtime(NULL, NULL) == 0);
    uses++;
}

static bool copy(volatile char *to, const char *from, size_t length) {
    check_that_nothing_is_held();
    while (length--) *to++ = *from++;
    return true;
}

static bool copy_in(void *page, void *to, uint64_t from, size_t length) { return from && copy(to, page, length); }
static bool copy_out(void *page, uint64_t to, const void *from, size_t length) { return to && copy(page, from, length); }

static bool receive(void *context, syncclock_datagram *datagram) {
    return (void)context, (void)datagram, check_that_nothing_is_held(), false;
}

static void send(void *context, const syncclock_address *to, const void *payload, size_t length) {
    (void)context, (void)to, (void)payload, (void)length, check_that_nothing_is_held();
}

static void call_back(void) {
    static int64_t page[32];
    static const syncclock_caller process = {page, copy_in, copy_out, true};
    static const struct { uint32_t name; uint64_t a, b; } calls[] = {
        {SYNCCLOCK_CALL_ADJTIMEX, 8, 0}, {SYNCCLOCK_CALL_NTP_ADJTIME, 8, 0}, {SYNCCLOCK_CALL_NTP_GETTIME, 8, 0},
        {SYNCCLOCK_CALL_ADJTIME, 8, 8}, {SYNCCLOCK_CALL_READTODR, 8, 0}, {SYNCCLOCK_CALL_GETTIMEOFDAY, 8, 8},
        {SYNCCLOCK_CALL_GET_SYNC_CLOCK_FIELDS, 0x7ffff, 8}, {SYNCCLOCK_CALL_SET_SYNC_CLOCK_FIELDS, 0x20, 8},
        {SYNCCLOCK_CALL_SETTIMEOFDAY, 8, 0}, {SYNCCLOCK_CALL_CLOCK_SETTIME, 0, 8},
    };
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++) {
        memset(page, 0, sizeof page);
        uses = 0;
        syncclock_call call = {calls[i].name, SYNCCLOCK_WIDTH_64};
        CHECK(syncclock_run(&process, call, calls[i].a, calls[i].b, 0, 0).result >= 0 && uses);
    }

    static const syncclock_address server = {{127, 0, 0, 1}, 123, false};
    static const syncclock_network_config config = {.servers = &server, .server_count = 1};
    static const syncclock_socket socket = {.receive = receive, .send = send};
    uses = 0;
    CHECK(syncclock_network_start(&config) == 0 && syncclock_network_run(&socket) >= 0 && uses == 2);
}

void kernel_main(int hart) {
    (void)hart;
#ifdef __riscv
    while (hart) __asm__ volatile("csrw mie, zero; wfi");
#endif
    describe_the_machine();
#ifdef RELEASED_START
    static const syncclock_board board = {.counter_hz = TIMEBASE_HZ, .read_counter = read_counter};
    leave_machine_mode(0);
    CHECK(syncclock_adjtime(NULL, NULL) == 0 && syncclock_start(NULL) == -SYNCCLOCK_EINVAL);
    CHECK(syncclock_init_board(&board) == SYNCCLOCK_BAD_RTC && syncclock_start(&setup) == -SYNCCLOCK_EINVAL);
    syncclock_hardclock();
    leave(syncclock_adjtime(&(syncclock_timeval){0, 300}, NULL) == 0);
#endif

    /* A start that is refused keeps no hooks. */
    setup.preemption = (syncclock_hooks){disable_preemption, enable_preemption};
    setup.interrupts = (syncclock_hooks){disable_interrupts, enable_interrupts};
    uint32_t tick_hz = setup.tick_hz;
    setup.tick_hz = 200000;
    CHECK(syncclock_start(&setup) == -SYNCCLOCK_EINVAL);
    setup.tick_hz = tick_hz;
    preemption_pairs = interrupt_pairs = 0;
    CHECK(syncclock_adjtime(NULL, NULL) == 0 && !preemption_pairs && !interrupt_pairs);

#ifndef BOTH_HOOKS
    setup.interrupts = (syncclock_hooks){0};
#ifndef PREEMPTION_HOOKS
    setup.preemption = (syncclock_hooks){0};
#endif
#endif
    const bool has_preemption = setup.preemption.enter, has_interrupts = setup.interrupts.enter;
    print("starting\n");
    CHECK(syncclock_start(&setup) == 0 && !interrupt_pairs == !has_interrupts);
    print("started\n");

    /* Reads use no hook, steering uses the one, and a tick the other. */
    preemption_pairs = interrupt_pairs = 0;
    CHECK(syncclock_nanotime().tv_sec && !preemption_pairs && !interrupt_pairs);
    CHECK(syncclock_adjtime(NULL, NULL) == 0 && preemption_pairs == has_preemption && !interrupt_pairs);
    syncclock_hardclock();
    CHECK(preemption_pairs == has_preemption && interrupt_pairs == has_interrupts);
    call_back();

    start_interrupts();
    while (high_runs < 200) {
        arm();
        CHECK(syncclock_adjtime(&(syncclock_timeval){0, 300}, NULL) == 0 && !preemption_off && !interrupts_off);
    }
    /* With a hook for preemption, interrupts stay on while the clock is locked. */
    CHECK(has_preemption ? switches_put_off > 100 : !switches_put_off);
    leave(true);
}
