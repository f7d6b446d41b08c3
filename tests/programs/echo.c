/* Prints its arguments, remarks on standard error, and exits with its first argument. PADDING makes it larger. */
#include <stdio.h>
#include <stdlib.h>

#ifndef PADDING
#define PADDING 1
#endif
static const volatile char padding[PADDING] = {[PADDING - 1] = 7};

int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++) printf("[%s]\n", argv[i]);
    fprintf(stderr, "%.2f on standard error\n", padding[PADDING - 1] / 4.0);
    return argc > 1 ? atoi(argv[1]) : 0;
}
