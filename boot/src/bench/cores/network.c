/* Keeps network time in each role with as many servers as it can have, and prints the most that a
 * call cost. The servers' replies all come together, and a flood of requests comes behind them
 * until the poll has ended. */
#include "meter.h"

enum { HZ = 25000000, SERVERS = 8, PACKET = 48, POLLS = 30 };
/* Noon before the leap second of 2016. The servers warn of it. */
enum { START = 1483185600 };
enum { SECONDARY = 2, PRIMARY = 3, REFERENCE = 4, PLAIN = 0 };

/* The counter has 32 bits, and stands still during a call. True time runs 20 ppm slower. */
static volatile uint64_t cycles;
static int64_t servers_ahead;

static uint64_t read_counter(void *context) { return (void)context, (uint32_t)cycles; }

/* In NTP's 32.32 bits. */
static uint64_t true_time(void) {
    uint64_t count = cycles - cycles / 50000;
    return ((START + 2208988800ull + count / HZ) << 32) + (count % HZ << 32) / HZ;
}

static bool read_rtc(void *context, syncclock_timespec *time) {
    *time = (syncclock_timespec){START + cycles / HZ, cycles % HZ * 40};
    return (void)context, true;
}

static bool write_rtc(void *context, const syncclock_timespec *time) { return (void)context, (void)time, true; }

static uint32_t random_below(uint32_t limit) {
    static uint32_t state = 1;
    state = state * 1664525 + 1013904223;
    return (state >> 8) % limit;
}

static void store(uint8_t *field, uint64_t value) {
    for (int i = 0; i < 8; i++) field[i] = value >> (56 - 8 * i);
}

static syncclock_address address(int host) { return (syncclock_address){{0x20, 1, 0xd, 0xb8, [15] = host}, 123, true}; }

/* The requests that are on their way, and then in their place the replies. */
static struct { syncclock_address server; uint8_t bytes[PACKET]; syncclock_stamp arrived; } exchanges[SERVERS];
static int asked, answered, received;

static void send(void *context, const syncclock_address *to, const void *payload, size_t length) {
    const uint8_t *bytes = payload;
    if ((void)context, (bytes[0] & 7) != 3) return;
    CHECK(asked < SERVERS && length == PACKET);
    exchanges[asked].server = *to;
    for (int i = 40; i < PACKET; i++) exchanges[asked].bytes[i - 16] = bytes[i];
    asked++;
}

/* Each server is a little off, and has the mark and the age of its TIMESYNC `type` if it has one. */
static void answer(int type) {
    uint64_t sent = true_time();
    for (; answered < asked; answered++) {
        uint8_t *reply = exchanges[answered].bytes;
        int host = exchanges[answered].server.ip[15];
        uint64_t time = sent + servers_ahead + (host << 19) + (1 << 21) + random_below(1 << 20);
        store(reply, type ? 0x6401fdec00000010 : 0x640104ec00000010);
        store(reply + 8, 0x1000100000);
        store(reply + 16, type ? time >> 32 << 32 | 0x54535910 | type : time);
        store(reply + 32, time);
        store(reply + 40, time);
        cycles += answered ? random_below(HZ / 5000) : HZ / 700;
        syncclock_take_stamp(&exchanges[answered].arrived);
    }
}

static syncclock_datagram next_datagram(void) {
    static const uint8_t request[PACKET] = {0x23, [47] = 1};
    if (received == answered) return (syncclock_datagram){address(100 + random_below(100)), request, PACKET, NULL};
    int index = received++;
    if (received == answered) asked = answered = received = 0;
    return (syncclock_datagram){exchanges[index].server, exchanges[index].bytes, PACKET, &exchanges[index].arrived};
}

static bool is_flooded;

static bool receive(void *context, syncclock_datagram *datagram) {
    *datagram = next_datagram();
    return (void)context, is_flooded;
}

static void notify(void *context, const char *line) { (void)context, (void)line; }

static void run(const char *row) {
    static const syncclock_socket socket = {.receive = receive, .send = send, .notify = notify};
    is_flooded = answered;
    for (int call = 0; call < (is_flooded ? SERVERS : 1); call++) MEASURE_OK(row, syncclock_network_run(&socket));
}

/* The same through the calls of earlier releases. */
static void run_by_steps(const char *row) {
    static syncclock_action action;
    do {
        syncclock_datagram in = next_datagram();
        MEASURE_OK(row, syncclock_network_receive(&in.from, in.payload, PACKET, in.stamp, &action));
    } while (answered);
    for (int64_t wait = 0; !wait;) {
        int kind;
        MEASURE_OK(row, kind = syncclock_network_poll(&action));
        if (kind == SYNCCLOCK_ACTION_SEND) send(NULL, &action.to, action.bytes, action.length);
        if (kind == SYNCCLOCK_ACTION_NONE) MEASURE_OK(row, wait = syncclock_network_wait());
    }
}

static const char OTHER[] = "network, any other call";

static syncclock_network_report status(void) {
    syncclock_network_report report;
    MEASURE_OK(OTHER, syncclock_network_status(&report));
    return report;
}

/* Polls until the filters are full. The servers then jump, and go on until the clock has followed. */
static void follow(const char *row, void (*work)(const char *), int ours, bool classic, int theirs) {
    syncclock_address servers[SERVERS];
    for (int host = 0; host < SERVERS; host++) servers[host] = address(host);
    syncclock_network_config config = {{1}, servers, SERVERS, 64, ours, classic, false, true};
    MEASURE_OK(OTHER, syncclock_network_start(&config));
    bool has_jumped = false;
    for (int second = 0; status().polls < POLLS || !has_jumped || !status().stratum; second++) {
        CHECK(second < 8000);
        if (status().polls == POLLS - 4 && !has_jumped) {
            CHECK(status().stratum);
            servers_ahead += (ours == REFERENCE ? 0ll : theirs ? 3ll : 2000ll) << 32, has_jumped = true;
        }
        for (work(row); asked; work(row)) answer(theirs);
        cycles += HZ;
        syncclock_hardclock();
    }
    uint8_t drift[SYNCCLOCK_DRIFT_SIZE];
    if (!classic) {
        MEASURE_OK(OTHER, syncclock_network_save_drift(drift));
        MEASURE_OK(OTHER, syncclock_network_load_drift(drift, sizeof drift));
    }
    MEASURE_OK(OTHER, syncclock_network_stop());
    servers_ahead = 0;
}

void kernel_main(void) {
    const syncclock_setup setup = {
        .interrupts = meter_hooks,
        .board = {HZ, 32, SYNCCLOCK_RTC_OWN_FRACTION, 0, NULL, read_counter, read_rtc, write_rtc},
    };
    meter_start();
    CHECK(syncclock_start(&setup) == 0);
#ifdef LEAP_TABLE
    extern const char table[], table_end[];
    __asm__(".pushsection .rodata\n table: .incbin \"" LEAP_TABLE "\"\n table_end: .popsection");
    CHECK(syncclock_set_leap_table(table, table_end - table) > 0);
#endif
    for (int released = 0; released < 2; released++) {
        void (*work)(const char *) = released ? run_by_steps : run;
        const char *precise = released ? "network_poll, precision mode" : "network_run, precision mode";
        const char *classic = released ? "network_poll, classic mode" : "network_run, classic mode";
        follow(classic, work, REFERENCE, true, PRIMARY);
        follow(precise, work, SECONDARY, false, PLAIN);
        follow(precise, work, SECONDARY, false, REFERENCE);
        follow(classic, work, SECONDARY, true, PLAIN);
        follow(classic, work, PRIMARY, true, PRIMARY);
    }
    meter_report();
}
