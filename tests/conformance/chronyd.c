/* Preloaded into `chronyd -x`, this gives it a simulated clock and network. It opens no socket.
 *
 * The file named by TABLE holds doubles, in seconds. Three come first: the number of servers, and
 * the start and end of the judged time. Then each second has the error of the client's counter, how
 * far true time has stepped, and for each server its offset and the delays out and back.
 *
 * chronyd is asked the time as an NTP server every 7 s. At the end the RMS error is printed. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/select.h>
#include <sys/syscall.h>
#include <unistd.h>

#define UNIX_START 1780272000L
#define NTP_START (UNIX_START + 2208988800L)

enum { SERVERS, JUDGED, END, HEADER };
enum { ERROR, STEP, PATHS };
enum { AHEAD, OUT, BACK, PATH };

/* A socket holds at most one packet, which arrives at `due`. */
static struct {
  int full;
  double due;
  struct sockaddr_in peer;
  unsigned char packet[48];
} sockets[FD_SETSIZE];

static const double *table;
static double now, next_look, squares, looks;
static int serving = -1;

__attribute__((constructor)) static void start(void) {
  int file = open(getenv("TABLE"), O_RDONLY);
  table = mmap(0, lseek(file, 0, SEEK_END), PROT_READ, MAP_PRIVATE, file, 0);
  next_look = table[JUDGED];
  puts("simulated");
}

static const double *second(double time) {
  return table + HEADER + (PATHS + PATH * (long)table[SERVERS]) * (long)time;
}

static int refuse(int why) {
  errno = why;
  return -1;
}

int clock_gettime(clockid_t clock, struct timespec *time) {
  now += 1e-9;
  double error = second(now)[ERROR], gain = second(now + 1)[ERROR] - error;
  double shown = now + error + gain * (now - floor(now));
  *time = (struct timespec){UNIX_START + floor(shown), (shown - floor(shown)) * 1e9};
  return 0;
}

int socket(int domain, int type, int protocol) {
  return domain == AF_INET ? open("/dev/null", O_RDWR) : refuse(EAFNOSUPPORT);
}

int close(int fd) {
  if (fd >= 0 && fd < FD_SETSIZE) sockets[fd].full = 0;
  return syscall(SYS_close, fd);
}

int setsockopt(int fd, int level, int name, const void *value, socklen_t length) {
  return level == SOL_SOCKET && name == SO_TIMESTAMPING ? refuse(EINVAL) : 0;
}

int bind(int fd, __CONST_SOCKADDR_ARG address, socklen_t length) {
  if (address.__sockaddr_in__->sin_port == htons(123)) serving = fd;
  return 0;
}

int connect(int fd, __CONST_SOCKADDR_ARG address, socklen_t length) {
  sockets[fd].peer = *address.__sockaddr_in__;
  return 0;
}

static void put_time(unsigned char *field, double time) {
  uint32_t words[] = {htonl(NTP_START + floor(time)), htonl((time - floor(time)) * 0x1p32)};
  memcpy(field, words, sizeof words);
}

static double get_time(const unsigned char *field) {
  uint32_t words[2];
  memcpy(words, field, sizeof words);
  return (ntohl(words[0]) - NTP_START) + ntohl(words[1]) * 0x1p-32;
}

/* The server 127.0.0.N is the Nth of the table. */
ssize_t sendmsg(int fd, const struct msghdr *message, int flags) {
  const unsigned char *sent = message->msg_iov->iov_base;
  if (fd == serving) {
    squares += pow(get_time(sent + 32) - now - second(now)[STEP], 2);
    looks++;
    return 48;
  }
  const double *path = second(now) + PATHS + PATH * (ntohl(sockets[fd].peer.sin_addr.s_addr) % 256 - 1);
  if (isfinite(path[OUT] + path[BACK])) {
    double arrived = now + path[OUT], time = arrived + path[AHEAD] + second(arrived)[STEP];
    unsigned char *reply = sockets[fd].packet;
    memcpy(reply, (unsigned char[16]){0x24, 1, sent[2], -29, [12] = 'G', 'P', 'S'}, 16);
    put_time(reply + 16, time - 1);
    memcpy(reply + 24, sent + 40, 8);
    put_time(reply + 32, time);
    put_time(reply + 40, time + 2e-9);
    sockets[fd].full = 1;
    sockets[fd].due = arrived + path[BACK];
  }
  return 48;
}

int recvmmsg(int fd, struct mmsghdr *messages, unsigned count, int flags, struct timespec *wait) {
  if (!sockets[fd].full || flags & MSG_ERRQUEUE) return refuse(EAGAIN);
  struct msghdr *message = &messages->msg_hdr;
  memcpy(message->msg_iov->iov_base, sockets[fd].packet, messages->msg_len = 48);
  memcpy(message->msg_name, &sockets[fd].peer, message->msg_namelen = sizeof sockets[fd].peer);
  message->msg_controllen = message->msg_flags = sockets[fd].full = 0;
  return 1;
}

static void ask_the_time(void) {
  sockets[serving].packet[0] = 0x23;
  put_time(sockets[serving].packet + 40, next_look);
  sockets[serving].peer = (struct sockaddr_in){AF_INET, htons(999), {htonl(0x7F000063)}};
  sockets[serving].full = 1;
  sockets[serving].due = next_look;
  next_look += 7;
}

/* Time passes only here. */
int select(int count, fd_set *readable, fd_set *writable, fd_set *failed, struct timeval *wait) {
  if (!sockets[serving].full) ask_the_time();
  double end = wait ? now + wait->tv_sec + (wait->tv_usec + 1) * 1e-6 : table[END], first = end;
  int ready = -1;
  for (int fd = 0; fd < count; fd++)
    if (sockets[fd].full && FD_ISSET(fd, readable) && sockets[fd].due < first)
      first = sockets[ready = fd].due;
  now = fmax(now, first);
  if (now >= table[END]) {
    printf("%g\n", sqrt(squares / looks));
    fflush(stdout);
    _exit(0);
  }
  double left = fmax(0, end - now - 1e-6);
  if (wait) *wait = (struct timeval){left, (left - floor(left)) * 1e6};
  FD_ZERO(readable);
  if (writable) FD_ZERO(writable);
  if (failed) FD_ZERO(failed);
  if (ready >= 0) FD_SET(ready, readable);
  return ready >= 0;
}
