/* What a program can ask of the kernel apart from the time, and the ways in which it can crash. */
#include "check.h"
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <sys/utsname.h>

static char *time_page(void) { return (char *)getauxval(AT_SYSINFO_EHDR) - 4096; }

static void other_calls_are_missing_and_bad_arguments_refused(void) {
    struct utsname system;
    CHECK(uname(&system) == 0 && !strcmp(system.release, "6.1.0") && !strcmp(system.machine, "x86_64"));
    FAILS(syscall(SYS_fork), ENOSYS);
    FAILS(syscall(SYS_openat, -100, "/etc/passwd", 0), ENOSYS);
    FAILS(syscall(-1), ENOSYS);
    FAILS(syscall(SYS_write, 7, "x", 1), EBADF);
    FAILS(syscall(SYS_write, 1, KERNEL_ADDRESS, 1), EFAULT);
    FAILS(syscall(SYS_write, 1, "x", -1L), EFAULT);
    FAILS(syscall(SYS_writev, 1, NULL, 1), EFAULT);
    FAILS(mprotect(time_page(), 4096, PROT_READ | PROT_WRITE), ENOMEM);
}

static void the_heap_grows_shrinks_and_runs_out(void) {
    FAILS((long)sbrk(1L << 40), ENOMEM);
    char *volatile large = malloc(32 << 20);
    CHECK(large != NULL);
    large[(32 << 20) - 1] = 1;

    enum { SIZE = 1 << 20 };
    char *block = sbrk(SIZE);
    memset(block, 0xff, SIZE);
    sbrk(-SIZE);
    CHECK(sbrk(SIZE) == block);
    for (int i = 0; i < SIZE; i++) EQUAL(block[i], 0);
}

static void a_call_keeps_the_registers(void) {
    struct timex status = {0};
    register long r8 __asm__("r8") = 8, r9 __asm__("r9") = 9, r10 __asm__("r10") = 10;
    long rax = SYS_adjtimex, rdi = (long)&status, rsi = 6, rdx = 2;
    double xmm = 1.5;
    __asm__ volatile("std; syscall; cld"
                     : "+a"(rax), "+D"(rdi), "+S"(rsi), "+d"(rdx), "+r"(r8), "+r"(r9), "+r"(r10), "+x"(xmm)
                     :
                     : "rcx", "r11", "memory");
    CHECK(rdi == (long)&status && rsi == 6 && rdx == 2 && r8 == 8 && r9 == 9 && r10 == 10 && xmm == 1.5);
    EQUAL(status.tick, 10000);
}

static void write_every_ascii_byte(void) {
    char bytes[128];
    for (int i = 0; i < 128; i++) bytes[i] = i;
    EQUAL(writev(1, (struct iovec[]){{bytes, 17}, {NULL, 0}, {bytes + 17, 111}}, 3), 128);
}

static void write_to_null(void) {
    puts("before");
    __asm__ volatile("movb $0, 0");
}

static void read_the_kernel(void) { (void)*(volatile char *)KERNEL_ADDRESS; }
static void write_the_time_page(void) { *(volatile char *)time_page() = 0; }
static void use_a_port(void) { __asm__ volatile("outb %al, $0xf4"); }
static void run_an_invalid_opcode(void) { __builtin_trap(); }
static void divide_by_zero(void) { __asm__ volatile("xor %%ecx, %%ecx; div %%ecx" ::: "eax", "ecx", "edx"); }
static void overflow_the_stack(void) { __asm__ volatile("1: call 1b"); }

CASES(CASE(other_calls_are_missing_and_bad_arguments_refused), CASE(the_heap_grows_shrinks_and_runs_out),
      CASE(a_call_keeps_the_registers), CASE(write_every_ascii_byte), CASE(write_to_null), CASE(read_the_kernel),
      CASE(write_the_time_page), CASE(use_a_port), CASE(run_an_invalid_opcode), CASE(divide_by_zero),
      CASE(overflow_the_stack), CASE(abort))
