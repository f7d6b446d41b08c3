/* Linked into a program that runs as Linux's first process. */
#include <stdio.h>
#include <unistd.h>

/* Linux changes to the TSC during its first seconds. */
__attribute__((constructor)) static void settle(void) { sleep(5); }

/* The output must drain before the first process exits. */
__attribute__((destructor)) static void drain(void) {
    fflush(stdout);
    sleep(1);
}
