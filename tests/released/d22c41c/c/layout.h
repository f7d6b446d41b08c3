/* The values of the constants that are new since 55e409e, and the layout of every structure. */
#include <syncclock.h>

#define IS(name, value) _Static_assert(SYNCCLOCK_##name == (value), #name)
IS(CLOCK_REALTIME, 0); IS(CLOCK_MONOTONIC, 1); IS(CLOCK_MONOTONIC_RAW, 4); IS(CLOCK_REALTIME_COARSE, 5);
IS(CLOCK_MONOTONIC_COARSE, 6); IS(CLOCK_BOOTTIME, 7); IS(CLOCK_TAI, 11); IS(EPERM, 1); IS(EIO, 5); IS(EAGAIN, 11);
IS(EFAULT, 14); IS(ENODEV, 19); IS(EINVAL, 22); IS(EOVERFLOW, 75); IS(EOPNOTSUPP, 95); IS(TIME_OK, 0); IS(TIME_INS, 1);
IS(TIME_DEL, 2); IS(TIME_OOP, 3); IS(TIME_WAIT, 4); IS(TIME_ERROR, 5); IS(MOD_OFFSET, 1); IS(MOD_FREQUENCY, 2);
IS(MOD_MAXERROR, 4); IS(MOD_ESTERROR, 8); IS(MOD_STATUS, 16); IS(MOD_TIMECONST, 32); IS(MOD_CLKB, 16384);
IS(MOD_CLKA, 32768); IS(STA_PLL, 1); IS(STA_PPSFREQ, 2); IS(STA_PPSTIME, 4); IS(STA_FLL, 8); IS(STA_INS, 16);
IS(STA_DEL, 32); IS(STA_UNSYNC, 64); IS(STA_FREQHOLD, 128); IS(STA_PPSSIGNAL, 256); IS(STA_PPSJITTER, 512);
IS(STA_PPSWANDER, 1024); IS(STA_PPSERROR, 2048); IS(STA_CLOCKERR, 4096); IS(CLOCK_IS_SYNCHRONIZED, 1);
IS(CLOCK_IS_NETWORK_SYNCHRONIZED, 2); IS(CLOCK_SYNCHRONIZATION_IS_ACTIVE, 4); IS(CLOCK_STATUS_SERVER_TYPE, 3840);
IS(COUNTER_PM_TIMER, 4); IS(STATED_BY_CHIP, 128); IS(STATED_BY_CALLER, 129); IS(STATED_BY_CPUID, 130);
IS(STATED_BY_HYPERVISOR, 131); IS(FAULT_STOPPED, 1); IS(FAULT_ERRATIC, 2); IS(FAULT_SKEWED, 3);
IS(ON_COUNTER_CHANGE, 32); IS(ON_FOREIGN_TICK, 64); IS(CAUSE_NONE, 0); IS(CAUSE_OPERATOR, 1); IS(CAUSE_SCHEDULE, 2);
IS(CAUSE_ZONE, 3); IS(CAUSE_SUSPEND, 4); IS(CAUSE_CATCH_UP, 5); IS(CAUSE_RTC, 6); IS(CAUSE_EXTERNAL, 7);
IS(CAUSE_OTHER, 255); IS(RTC_OWN, 0); IS(RTC_OWN_FRACTION, 1); IS(RTC_GOLDFISH, 2); IS(RTC_PL031, 3); IS(DATE_SIZE, 40);
IS(TIMER_ABSTIME, 1); IS(ABI_NATIVE, 0); IS(ABI_X86_64, 1); IS(ABI_I386, 2); IS(ABI_GENERIC64, 3); IS(ABI_GENERIC32, 4);
IS(WIDTH_64, 1); IS(WIDTH_32, 2); IS(WIDTH_32_TIME64, 3); IS(ACTION_NONE, 0); IS(ACTION_SEND, 1);
IS(ACTION_BROADCAST, 2); IS(ACTION_NOTICE, 3); IS(DRIFT_SIZE, 16); IS(CALL_NANOSLEEP, 35); IS(CALL_GETTIMEOFDAY, 96);
IS(CALL_ADJTIMEX, 159); IS(CALL_SETTIMEOFDAY, 164); IS(CALL_TIME, 201); IS(CALL_CLOCK_SETTIME, 227);
IS(CALL_CLOCK_GETTIME, 228); IS(CALL_CLOCK_GETRES, 229); IS(CALL_CLOCK_NANOSLEEP, 230); IS(CALL_CLOCK_ADJTIME, 305);
IS(CALL_NTP_GETTIME, 23552); IS(CALL_NTP_ADJTIME, 23553); IS(CALL_ADJTIME, 23554);
IS(CALL_GET_SYNC_CLOCK_FIELDS, 23555); IS(CALL_SET_SYNC_CLOCK_FIELDS, 23556); IS(CALL_GET_CLOCK_STATUS, 23557);
IS(CALL_SYSTEMCLOCK_SET, 23558); IS(CALL_JULIANTIMESTAMP, 23559); IS(CALL_READTODR, 23560);
IS(CALL_SET_SOFTCLOCK, 23561);
#if defined(__x86_64__)
IS(NR_NANOSLEEP, 35); IS(NR_GETTIMEOFDAY, 96); IS(NR_ADJTIMEX, 159); IS(NR_SETTIMEOFDAY, 164); IS(NR_TIME, 201);
IS(NR_CLOCK_SETTIME, 227); IS(NR_CLOCK_GETTIME, 228); IS(NR_CLOCK_GETRES, 229); IS(NR_CLOCK_NANOSLEEP, 230);
IS(NR_CLOCK_ADJTIME, 305);
#elif defined(__i386__)
IS(NR_TIME, 13); IS(NR_GETTIMEOFDAY, 78); IS(NR_SETTIMEOFDAY, 79); IS(NR_ADJTIMEX, 124); IS(NR_NANOSLEEP, 162);
IS(NR_CLOCK_SETTIME, 264); IS(NR_CLOCK_GETTIME, 265); IS(NR_CLOCK_GETRES, 266); IS(NR_CLOCK_NANOSLEEP, 267);
IS(NR_CLOCK_ADJTIME, 343); IS(NR_CLOCK_GETTIME64, 403); IS(NR_CLOCK_SETTIME64, 404); IS(NR_CLOCK_ADJTIME64, 405);
IS(NR_CLOCK_GETRES64, 406); IS(NR_CLOCK_NANOSLEEP64, 407);
#elif UINTPTR_MAX > UINT32_MAX
IS(NR_NANOSLEEP, 101); IS(NR_CLOCK_SETTIME, 112); IS(NR_CLOCK_GETTIME, 113); IS(NR_CLOCK_GETRES, 114);
IS(NR_CLOCK_NANOSLEEP, 115); IS(NR_GETTIMEOFDAY, 169); IS(NR_SETTIMEOFDAY, 170); IS(NR_ADJTIMEX, 171);
IS(NR_CLOCK_ADJTIME, 266);
#else
IS(NR_CLOCK_GETTIME64, 403); IS(NR_CLOCK_SETTIME64, 404); IS(NR_CLOCK_ADJTIME64, 405); IS(NR_CLOCK_GETRES64, 406);
IS(NR_CLOCK_NANOSLEEP64, 407);
#endif

/* Each pair of figures is for x86_64 and for i686. */
#if defined(__x86_64__) || defined(__i386__)
#define PICK(wide, narrow) (sizeof(void *) == 8 ? (wide) : (narrow))
#define SIZE(wide, narrow) _Static_assert(sizeof(T) == PICK(wide, narrow), "size")
#define ALIGN(wide, narrow) _Static_assert(_Alignof(T) == PICK(wide, narrow), "alignment")
#define AT(field, wide, narrow) _Static_assert(offsetof(T, field) == PICK(wide, narrow), #field)
#define T syncclock_config
SIZE(40, 36); ALIGN(8, 4); AT(divisor, 0, 0); AT(counter, 4, 4); AT(century_register, 5, 5); AT(rtc_interrupt, 6, 6);
AT(nmi_masked, 7, 7); AT(hpet, 8, 8); AT(backstop, 16, 12); AT(base_time, 24, 20); AT(timecode_baud, 32, 28);
AT(timecode_port, 36, 32);
#undef T
#define T syncclock_machine
SIZE(24, 20); ALIGN(8, 4); AT(tsc_hz, 0, 0); AT(time, 8, 8); AT(pm_timer_port, 16, 16); AT(pm_timer_is_32_bits, 18, 18);
AT(own_tick, 19, 19);
#undef T
#define T syncclock_timespec
SIZE(16, 16); ALIGN(8, 4); AT(tv_sec, 0, 0); AT(tv_nsec, 8, 8);
#undef T
#define T syncclock_board
SIZE(80, 60); ALIGN(8, 4); AT(counter_hz, 0, 0); AT(counter_bits, 8, 8); AT(rtc, 9, 9); AT(tick_hz, 12, 12);
AT(rtc_address, 16, 16); AT(context, 24, 20); AT(read_counter, 32, 24); AT(read_rtc, 40, 28); AT(write_rtc, 48, 32);
AT(backstop, 56, 36); AT(base_time, 64, 44); AT(time, 72, 52);
#undef T
#define T syncclock_timeval
SIZE(16, 16); ALIGN(8, 4); AT(tv_sec, 0, 0); AT(tv_usec, 8, 8);
#undef T
#define T syncclock_date
SIZE(20, 20); ALIGN(4, 4); AT(year, 0, 0); AT(month, 4, 4); AT(day, 5, 5); AT(hour, 6, 6); AT(minute, 7, 7);
AT(second, 8, 8); AT(weekday, 9, 9); AT(nanosecond, 12, 12); AT(utc_offset, 16, 16);
#undef T
#define T syncclock_timers
SIZE(64, 64); ALIGN(16, 16);
#undef T
#define T syncclock_timer_slot
SIZE(112, 112); ALIGN(16, 16);
#undef T
#define T syncclock_timer_id
SIZE(16, 12); ALIGN(8, 4); AT(serial, 0, 0); AT(slot, 8, 8);
#undef T
#define T syncclock_expired
SIZE(56, 44); ALIGN(8, 4); AT(value, 0, 0); AT(id, 8, 4); AT(clock_id, 24, 16); AT(deadline, 32, 20);
AT(overruns, 48, 36);
#undef T
#define T syncclock_outcome
SIZE(40, 40); ALIGN(8, 4); AT(handled, 0, 0); AT(sleep, 1, 1); AT(clock_id, 4, 4); AT(deadline, 8, 8);
AT(remainder, 24, 24); AT(result, 32, 32);
#undef T
#define T syncclock_caller
SIZE(32, 16); ALIGN(8, 4); AT(context, 0, 0); AT(copy_in, 8, 4); AT(copy_out, 16, 8); AT(privileged, 24, 12);
#undef T
#define T syncclock_call
SIZE(8, 8); ALIGN(4, 4); AT(name, 0, 0); AT(width, 4, 4);
#undef T
#define T syncclock_ntptimeval
SIZE(32, 32); ALIGN(8, 4); AT(time, 0, 0); AT(maxerror, 16, 16); AT(esterror, 24, 24);
#undef T
#define T syncclock_ntp_timex
SIZE(136, 136); ALIGN(8, 4); AT(mode, 0, 0); AT(offset, 8, 8); AT(frequency, 16, 16); AT(maxerror, 24, 24);
AT(esterror, 32, 32); AT(status, 40, 40); AT(constant, 48, 48); AT(precision, 56, 56); AT(tolerance, 64, 64);
AT(ppsfreq, 72, 72); AT(jitter, 80, 80); AT(shift, 88, 88); AT(stabil, 96, 96); AT(jitcnt, 104, 104);
AT(calcnt, 112, 112); AT(errcnt, 120, 120); AT(stbcnt, 128, 128);
#undef T
#define T syncclock_fields
SIZE(172, 172); ALIGN(4, 4); AT(clock, 0, 0); AT(statusFlags, 8, 8); AT(adjustmentCount, 12, 12);
AT(adjustmentValue, 16, 16); AT(grossCorrection, 24, 24); AT(tickIncrement, 32, 32); AT(stdTickIncrement, 40, 40);
AT(eventOffset, 48, 48); AT(eventTime, 56, 56); AT(daylight, 60, 60); AT(timezoneOffset, 64, 64); AT(tzname, 68, 68);
AT(timezoneString, 76, 76); AT(daylightOffset, 156, 156); AT(daylightOnOff, 160, 160); AT(startDSTime, 164, 164);
AT(stopDSTime, 168, 168);
#undef T
#define T syncclock_address
SIZE(20, 20); ALIGN(2, 2); AT(ip, 0, 0); AT(port, 16, 16); AT(is_ipv6, 18, 18);
#undef T
#define T syncclock_network_config
SIZE(40, 32); ALIGN(8, 4); AT(random, 0, 0); AT(servers, 16, 16); AT(server_count, 24, 20);
AT(polling_interval, 32, 24); AT(server_type, 36, 28); AT(classic, 37, 29); AT(advertising, 38, 30);
AT(ntp_server, 39, 31);
#undef T
#define T syncclock_action
SIZE(192, 184); ALIGN(8, 4); AT(to, 0, 0); AT(length, 24, 20); AT(bytes, 32, 24);
#undef T
#define T syncclock_stamp
SIZE(48, 48); ALIGN(16, 16);
#undef T
#define T syncclock_network_report
SIZE(40, 36); ALIGN(8, 4); AT(error, 0, 0); AT(polls, 8, 8); AT(answered, 16, 16); AT(dropped, 24, 24);
AT(stratum, 32, 32);
#undef T
#define T syncclock_counter
SIZE(24, 20); ALIGN(8, 4); AT(hertz, 0, 0); AT(rate_ppt, 8, 8); AT(calibration, 16, 16); AT(fault, 17, 17);
AT(in_use, 18, 18);
#undef T
#endif
