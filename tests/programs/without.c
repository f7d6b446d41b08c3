/* A kernel on a library without NetWare, Guardian, GPS, zones and the network. */
#define SYNCCLOCK_PREFIXED_ONLY
#include "paint.h"
#include "syncclock.h"

static int64_t page[26];

static bool copy(volatile char *to, const char *from, size_t length) {
    while (length--) *to++ = *from++;
    return true;
}

static bool copy_in(void *memory, void *to, uint64_t from, size_t length) { return from && copy(to, memory, length); }

static bool copy_out(void *memory, uint64_t to, const void *from, size_t length) { return to && copy(memory, from, length); }

static __attribute__((noinline)) syncclock_outcome call(int number, int a, int b) {
    static const syncclock_caller process = {page, copy_in, copy_out, true};
    return CALL(syncclock_syscall, &process, number, a, b, 0, 0);
}

#ifdef __i386__
void on_timer(void) {}
static const syncclock_setup setup;
#else
static uint64_t read_counter(void *context) { return ++*(uint32_t *)context; }
static const syncclock_setup setup = {.board = {1000000, .context = &(uint32_t){0}, .read_counter = read_counter}};
#endif

void kernel_main(int hart) {
    (void)hart;
    CHECK(CALL(syncclock_start, &setup) >= 0);
    page[0] = 1709208000;
    CHECK(call(SYNCCLOCK_NR_CLOCK_SETTIME64, 0, 1).result == 0);

    /* ADJ_SETOFFSET, by a minute. */
    page[0] = 0x100;
    page[9] = 60;
    CHECK(call(SYNCCLOCK_NR_CLOCK_ADJTIME64, 0, 1).result == SYNCCLOCK_TIME_ERROR);
    CALL(syncclock_hardclock);
    CHECK(call(SYNCCLOCK_NR_CLOCK_GETTIME64, 0, 1).result == 0 && page[0] == 1709208060);

    CHECK(call(SYNCCLOCK_CALL_NTP_GETTIME, 1, 0).handled);
    for (int number = SYNCCLOCK_CALL_GET_SYNC_CLOCK_FIELDS; number <= SYNCCLOCK_CALL_JULIANTIMESTAMP; number++) {
        CHECK(!call(number, 0, 0).handled);
    }
    leave(true);
}
