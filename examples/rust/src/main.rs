//! The smallest kernel with a clock: it prints the time once a second, three times.
#![no_std]
#![no_main]

mod machine;

use syncclock_pc::syncclock::system::SystemClock;
use syncclock_pc::{Chips, Pc};

static CLOCK: SystemClock<Pc> = SystemClock::new(Pc::new());

#[unsafe(no_mangle)]
extern "C" fn kernel_main() -> ! {
    // SAFETY: this is ring 0, and nothing else uses the PIT or the CMOS ports.
    let config = unsafe { Chips::new().claim() };
    if let Err(error) = CLOCK.init(config.with_tick_rate(100)) {
        machine::fail(error);
    }
    machine::enable_timer_interrupt();
    for second in 1..=3 {
        while CLOCK.monotonic().floor_secs() < second {
            x86_64::instructions::hlt();
        }
        machine::print(CLOCK.now());
    }
    machine::exit(true)
}

#[unsafe(no_mangle)]
extern "C" fn on_timer() {
    CLOCK.tick();
    machine::end_of_interrupt();
}
