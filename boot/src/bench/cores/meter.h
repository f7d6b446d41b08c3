/* Keeps the most instructions that each row's calls have taken; or with LOCKS defined, the most for
 * which they have held the lock. */
#include "machine.h"
#include "syncclock.h"

extern const syncclock_hooks meter_hooks;

void meter_start(void);
void meter_note(const char *row, uint32_t before, uint32_t after);
void meter_forget_locks(void);
_Noreturn void meter_report(void);
_Noreturn void fail(const char *what);

#define MEASURE(row, ...)                 \
    do {                                  \
        meter_forget_locks();             \
        uint32_t before = timer();        \
        __VA_ARGS__;                      \
        meter_note(row, before, timer()); \
    } while (0)

#define CHECK(...) ((__VA_ARGS__) ? (void)0 : fail(#__VA_ARGS__))

/* For a call that is negative if it fails. */
#define MEASURE_OK(row, ...)                \
    do {                                    \
        int64_t result;                     \
        MEASURE(row, result = __VA_ARGS__); \
        if (result < 0) fail(#__VA_ARGS__); \
    } while (0)
