/* What any kernel has already: interrupts, a serial port and a way out. */
#include <stdbool.h>
#include <stdint.h>

void enable_timer_interrupt(void);
void end_of_interrupt(void);
void halt(void);
void print(const char *text);
void print_number(uint32_t number);
_Noreturn void leave(bool success);
