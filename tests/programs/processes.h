/* A scene of portable.c: a process's timers, on a kernel whose processes share its memory. */

static bool copy_in_directly(void *context, void *to, uint64_t from, size_t length) {
    for (volatile char *at = to, *source = (char *)(size_t)from; from && length--;) *at++ = *source++;
    return (void)context, from;
}

static bool copy_out_directly(void *context, uint64_t to, const void *from, size_t length) {
    return to && copy_in_directly(context, (void *)(size_t)to, (size_t)from, length);
}

static const syncclock_caller user = {NULL, copy_in_directly, copy_out_directly, true};
static syncclock_thread parent, child;
static struct { int64_t armed; int woken, signal, readable, file, released; bool interrupted; } heard;

static void arm(int64_t nanoseconds) { heard.armed = nanoseconds; }
static void wake(uint32_t thread) { heard.woken = thread; }
static bool send_signal(uint32_t process, uint32_t thread, int number) { return heard.signal = process == 1 && !thread ? number : -1, true; }
static void readable(int file) { heard.readable += file == heard.file; }
static bool is_interrupted(void *context) { return (void)context, heard.interrupted; }
static int open_file(void *context, int file, int flags) { return (void)context, (void)flags, heard.file = file, 5; }
static int file_of(void *context, int descriptor) { return (void)context, descriptor == 5 ? heard.file : -SYNCCLOCK_EBADF; }
static bool has_signal(void *thread) { return syncclock_pending_signals(thread); }
static void release(syncclock_process_slot *slots) { heard.released += slots != NULL; }

/* It ticks on the caller's stack, so no call that blocks is measured. */
static void block(void *context) {
    for ((void)context, heard.woken = heard.signal = 0; !heard.woken && !heard.signal; syncclock_process_run()) tick();
}

static syncclock_process_slot *allocate(size_t count) {
    static syncclock_process_slot heap[16];
    return count == COUNT(heap) ? heap : NULL;
}

/* Every caller here has 64-bit times, and a `long` of its own size. */
#define AS_CALLED(name) ((syncclock_call){SYNCCLOCK_CALL_##name, sizeof(long) == 8 ? SYNCCLOCK_WIDTH_64 : SYNCCLOCK_WIDTH_32_TIME64})
#define ADDRESS(...) (uint64_t)(size_t)(__VA_ARGS__)
#define SPEC(...) ADDRESS((syncclock_timespec[2]){__VA_ARGS__})
#define ASK(name, ...) ask(AS_CALLED(name), (uint64_t[4]){__VA_ARGS__})

static __attribute__((noinline)) int64_t ask(syncclock_call call, const uint64_t *arguments) {
    static int64_t result;
    CHECK(CALL(syncclock_process_syscall, &user, &parent, call, arguments, &result));
    return result;
}

static __attribute__((noinline)) void start_processes(void) {
    static syncclock_process_slot slots[6];
    static syncclock_kernel kernel = {arm, wake, send_signal, NULL, is_interrupted, open_file, file_of, readable, allocate, release, 3};
    CHECK(syncclock_thread_spawn(&parent, 1, 1) == -SYNCCLOCK_EAGAIN);
    CHECK(syncclock_process_start(&kernel, slots, COUNT(slots)) == -SYNCCLOCK_EINVAL);
    kernel.block = block;
    CHECK(CALL(syncclock_process_start, &kernel, slots, COUNT(slots)) == 0 && syncclock_process_start(&kernel, NULL, 0) < 0);
    CHECK(CALL(syncclock_thread_spawn, &parent, 1, 1) == 0 && CALL(syncclock_thread_spawn, &child, 2, 2) == 0);
    syncclock_call call = CALL(syncclock_process_decode, SYNCCLOCK_ABI_I386, 409);
    CHECK(call.name == SYNCCLOCK_CALL_TIMER_SETTIME && call.width == SYNCCLOCK_WIDTH_32_TIME64);
}

static __attribute__((noinline)) void timers_of_a_process(void) {
    static syncclock_signal signal;
    static int id;
    CHECK(ASK(TIMER_CREATE, SYNCCLOCK_CLOCK_MONOTONIC, 0, ADDRESS(&id)) == 0 && id == 0);
    CHECK(ASK(TIMER_SETTIME, 0, 0, SPEC({1, 0}, {0, 200000000})) == 0 && heard.armed > 199000000 && heard.armed < 201000000);
    CHECK(syncclock_wait(&user, &parent, NULL, has_signal, &parent) == 0 && heard.signal == 14);
    wait(2500);
    CHECK(CALL(syncclock_pending_signals, &parent) == 1 << 13 && !syncclock_pending_signals(&child));
    CHECK(CALL(syncclock_take_signal, &parent, 14, &signal) && signal.code == -2 && signal.overrun == 2);

    CHECK(ASK(TIMER_CREATE, 2, 0, ADDRESS(&id)) == 0 && ASK(TIMER_SETTIME, id, 0, SPEC({0, 1}, {0, 1000000}), SPEC({0, 0})) == 0);
    RUN(syncclock_thread_switch, syncclock_thread_switch(NULL, &parent));
    RUN(syncclock_leave_kernel, syncclock_leave_kernel(&parent));
    wait(100);
    RUN(syncclock_enter_kernel, syncclock_enter_kernel(&parent));
    RUN(syncclock_process_run, syncclock_process_run());
    CHECK(CALL(syncclock_take_signal, &parent, 14, &signal) && signal.timer == id && signal.overrun >= 99000000);
    RUN(syncclock_thread_exec, syncclock_thread_exec(&parent));
    CHECK(ASK(TIMER_DELETE, 0) == -SYNCCLOCK_EINVAL && ASK(ALARM, 9) == 0 && ASK(ALARM, 0) == 9);
}

static __attribute__((noinline)) void waits_of_a_process(void) {
    static syncclock_timespec left;
    static syncclock_timeout timeout;
    static uint64_t count;
    int64_t result, began = nanos(SYNCCLOCK_CLOCK_MONOTONIC);
    CHECK(syncclock_process_syscall(&user, &parent, AS_CALLED(NANOSLEEP), (uint64_t[4]){SPEC({0, 300000000})}, &result));
    CHECK(result == 0 && heard.woken == 1 && nanos(SYNCCLOCK_CLOCK_MONOTONIC) - began >= 300000000);
    heard.interrupted = true;
    CHECK(ASK(NANOSLEEP, SPEC({5, 500000000}), ADDRESS(&left)) == -SYNCCLOCK_EINTR && left.tv_sec == 5);

    CHECK(CALL(syncclock_timeout_read, &user, AS_CALLED(PPOLL), (uint64_t[6]){0, 0, ADDRESS(&left)}, &timeout) == 0);
    CHECK(timeout.is_set && CALL(syncclock_wait, &user, &parent, &timeout, NULL, NULL) == -SYNCCLOCK_EINTR);
    wait(2000);
    RUN(syncclock_timeout_write_back, syncclock_timeout_write_back(&user, &timeout));
    CHECK(left.tv_sec == 3);

    syncclock_timespec now = syncclock_nanotime();
    CHECK(ASK(TIMERFD_CREATE, SYNCCLOCK_CLOCK_REALTIME) == 5 && ASK(TIMERFD_GETTIME, 6, SPEC({0, 0})) == -SYNCCLOCK_EBADF);
    CHECK(ASK(TIMERFD_SETTIME, 5, 3, SPEC({1, 0}, {now.tv_sec + 2, 0})) == 0 && !CALL(syncclock_timerfd_is_readable, heard.file));
    CHECK(ASK(CLOCK_SETTIME, SYNCCLOCK_CLOCK_REALTIME, SPEC(now)) == 0 && heard.readable == 1);
    CHECK(CALL(syncclock_timerfd_read, &user, &parent, heard.file, ADDRESS(&count), 8, true) == -SYNCCLOCK_ECANCELED);
    heard.interrupted = false;
    CHECK(syncclock_timerfd_read(&user, &parent, heard.file, ADDRESS(&count), 8, true) == 8 && count == 1);
    RUN(syncclock_timerfd_close, syncclock_timerfd_close(heard.file));
}

static __attribute__((noinline)) void processes(void) {
    static syncclock_cpu_times times;
    static long usage[18];
    start_processes();
    timers_of_a_process();
    waits_of_a_process();
    CHECK(CALL(syncclock_thread_exit, &parent, &times) && times.user >= 100000000 && times.system >= 3000000000);
    RUN(syncclock_thread_reap, syncclock_thread_reap(&child, times));
    CHECK(syncclock_process_syscall(&user, &child, AS_CALLED(GETRUSAGE), (uint64_t[4]){-1, ADDRESS(usage)}, &times.user));
    CHECK(usage[0] == 0 && usage[1] >= 100000 && usage[2] >= 3 && !heard.released);
}
