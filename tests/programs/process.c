/* What a program can ask of the kernel apart from the time, and the ways in which it can crash. */
#include "check.h"
#include <signal.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/timerfd.h>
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

static volatile int handled;
static void count(int number) { handled += number == SIGALRM; }

/* Each of these hangs a kernel that takes an interrupt for every period. */
static void the_shortest_periods_and_the_most_timers_do_no_harm(void) {
    const struct itimerspec shortest = {{0, 1}, {0, 1}};
    timer_t timer;
    int timers = 1, files = 0;
    signal(SIGALRM, count);
    OK(timer_create(CLOCK_MONOTONIC, NULL, &timer));
    OK(timer_settime(timer, 0, &shortest, NULL));
    while (handled < 1000) continue;
    signal(SIGALRM, SIG_IGN);
    for (; !timer_create(CLOCK_REALTIME, NULL, &timer); timers++) OK(timer_settime(timer, 0, &shortest, NULL));
    CHECK(errno == EAGAIN && timers == 16000);
    for (int file; (file = timerfd_create(CLOCK_MONOTONIC, 0)) >= 0; files++) OK(timerfd_settime(file, 0, &shortest, NULL));
    CHECK(errno == EMFILE && files == 61);
    int64_t cpu = now(CLOCK_PROCESS_CPUTIME_ID), began = true_time();
    pause_for(SECOND);
    NEAR(true_time() - began, SECOND, MS);
    BETWEEN(now(CLOCK_PROCESS_CPUTIME_ID) - cpu, 0, MS);
}

static void spoil_the_context(int number, siginfo_t *info, void *context) {
    ucontext_t *it = context;
    (void)number, (void)info;
    it->uc_mcontext.fpregs->mxcsr = -1;
    it->uc_mcontext.gregs[REG_EFL] = -1;
    if (handled++) it->uc_mcontext.gregs[REG_RIP] = 1L << 60;
}

static void return_from_a_handler_to_nowhere(void) {
    sigaction(SIGUSR1, &(struct sigaction){.sa_sigaction = spoil_the_context, .sa_flags = SA_SIGINFO}, NULL);
    raise(SIGUSR1);
    __asm__ volatile("cld");
    puts("before");
    raise(SIGUSR1);
}

static void spin_until_an_alarm(void) {
    ualarm(10000, 0);
    for (;;) continue;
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
      CASE(overflow_the_stack), CASE(the_shortest_periods_and_the_most_timers_do_no_harm),
      CASE(return_from_a_handler_to_nowhere), CASE(spin_until_an_alarm), CASE(abort))
