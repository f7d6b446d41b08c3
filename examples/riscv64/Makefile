# `../../qemu-run.sh example riscv64` builds the library and this kernel, and boots it. By hand, give
# make the DIST that `./qemu-run.sh dist riscv64` wrote.
CC = riscv64-linux-gnu-gcc
DIST = ../../target/dist/riscv64
MAIN = main.c
OUT = $(DIST)/kernel

CFLAGS = -mcmodel=medany -std=c11 -O2 -Wall -Wextra -Werror -ffreestanding -fno-pie \
	-fno-stack-protector -I. -I$(DIST)
LDFLAGS = -nostdlib -static -no-pie -T link.ld -Wl,--gc-sections,--build-id=none,--no-warn-rwx-segments

$(OUT): $(MAIN) machine.c machine.h start.s link.ld $(DIST)/libsyncclock.a
	$(CC) $(CFLAGS) $(LDFLAGS) $(MAIN) machine.c start.s $(DIST)/libsyncclock.a -o $@
