/* Each of QEMU's machines: a way in, a timer, a serial port and a way out. */
#include <stdint.h>

/* `timer` counts up, this often in a microsecond of virtual time. */
extern const uint32_t TIMER_MHZ;

uint32_t timer(void);
void put(char letter);
_Noreturn void leave(void);
_Noreturn void kernel_main(void);
