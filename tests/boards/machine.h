/* What a test's kernel has on each of QEMU's ARM and RISC-V boards. */
#include <stdbool.h>
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))

void print(const char *text);
void print_number(uint32_t number);
_Noreturn void leave(bool success);

/* The test's own. The two handlers are a Cortex-M's, and fail the test unless it defines them. */
void kernel_main(int hart);
void on_systick(void);
void on_nmi(void);
