/* What any kernel on QEMU's `virt` has already: a timer to wait on, a serial port and a way out. */
#include <stdbool.h>
#include <stdint.h>

enum { TIMEBASE_HZ = 10000000, GOLDFISH_RTC = 0x101000 };

void halt_for(int hart, int64_t nanoseconds);
void print(const char *text);
void print_number(uint64_t number);
_Noreturn void leave(bool success);
