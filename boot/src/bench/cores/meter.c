#include "meter.h"

enum { ROWS = 48, NANOS_PER_INSTRUCTION = 1024 };

static struct { const char *name; uint32_t most; } rows[ROWS];
static uint32_t overhead, longest_lock;

static void print(const char *text) {
    while (*text) put(*text++);
}

static void print_number(uint32_t number) {
    if (number > 9) print_number(number / 10);
    put('0' + number % 10);
}

void fail(const char *what) {
    print(what);
    print(" failed\n");
    leave();
}

#ifdef LOCKS
/* The library calls the hooks around every holding of its lock. */
static uint32_t depth, entered;

static size_t enter_lock(void) {
    if (!depth++) entered = timer();
    return 0;
}

static void leave_lock(size_t word) {
    uint32_t held = timer() - entered;
    if ((void)word, !--depth && held > longest_lock) longest_lock = held;
}

const syncclock_hooks meter_hooks = {enter_lock, leave_lock};
#else
const syncclock_hooks meter_hooks;
#endif

void meter_start(void) {
    uint32_t before = timer();
    overhead = timer() - before;
}

void meter_forget_locks(void) { longest_lock = 0; }

/* Rows are told apart by the address of their names, which the linker has merged. */
void meter_note(const char *row, uint32_t before, uint32_t after) {
    uint32_t spent = meter_hooks.enter ? longest_lock : after - before - overhead;
    int index = 0;
    while (rows[index].name && rows[index].name != row) CHECK(++index < ROWS);
    rows[index].name = row;
    if (spent > rows[index].most) rows[index].most = spent;
}

void meter_report(void) {
    const uint32_t per_thousand = TIMER_MHZ * NANOS_PER_INSTRUCTION;
    for (int index = 0; index < ROWS && rows[index].name; index++) {
        print(rows[index].name);
        put('=');
        print_number((rows[index].most * 1000ull + per_thousand / 2) / per_thousand);
        put('\n');
    }
    print("done\n");
    leave();
}
