# `make run` builds the library and the kernel, and boots it. Add LIBRARY=... to use a library
# that is already built, and OUT=... to put the kernel elsewhere.
TOP = ../..
LIBRARY = $(TOP)/target/guest/x86_64-unknown-none/capi/libsyncclock_capi.a
MAIN = main.c
OUT = $(TOP)/target/c-kernel

CFLAGS = -std=c11 -O2 -Wall -Wextra -Werror -ffreestanding -fno-pie -fno-stack-protector \
	-mno-red-zone -mgeneral-regs-only -I. -I$(TOP)/crates/capi/include
LDFLAGS = -nostdlib -static -no-pie -T link.ld -Wl,--gc-sections,--build-id=none,-z,noexecstack

$(OUT): $(MAIN) machine.c machine.h start.s link.ld $(LIBRARY)
	$(CC) $(CFLAGS) $(LDFLAGS) $(MAIN) machine.c start.s $(LIBRARY) -o $@

$(LIBRARY):
	cd $(TOP) && ./qemu-run.sh cargo build --package syncclock-capi --profile capi

# QEMU's exit device turns the kernel's 0x10 into 33.
run: $(OUT)
	qemu-system-x86_64 -display none -serial stdio -device isa-debug-exit,iobase=0xf4 -kernel $<; \
	test $$? -eq 33

.PHONY: run
