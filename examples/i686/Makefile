# `../../qemu-run.sh example i686` builds the library and this kernel, and boots it. By hand, give
# make the DIST that `./qemu-run.sh dist i686` wrote.
DIST = ../../target/dist/i686
MAIN = main.c
OUT = $(DIST)/kernel

CFLAGS = -m32 -march=i686 -std=c11 -O2 -Wall -Wextra -Werror -ffreestanding -fno-pie \
	-fno-stack-protector -mgeneral-regs-only -I. -I$(DIST)
LDFLAGS = -nostdlib -static -no-pie -T link.ld \
	-Wl,--gc-sections,--build-id=none,-z,noexecstack,--no-warn-rwx-segments

$(OUT): $(MAIN) machine.c machine.h start.s link.ld $(DIST)/libsyncclock.a
	$(CC) $(CFLAGS) $(LDFLAGS) $(MAIN) machine.c start.s $(DIST)/libsyncclock.a -o $@
