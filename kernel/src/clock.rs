//! The clock, and the three interrupts that drive it.

use crate::{
    eprintln,
    machine::{acpi, fw_cfg, interrupts, memory},
};
use bootloader_api::BootInfo;
use heapless::Deque;
use spin::mutex::SpinMutex;
use syncclock_pc::{Config, CounterKind, PcClock, Warning};
use syncclock_protocol::file;
use x86_64::instructions::interrupts::{enable, without_interrupts};

const PIT_IRQ: u8 = 0;
const COM2_IRQ: u8 = 3;
const RTC_IRQ: u8 = 8;
const COM2_PORT: u16 = 0x2f8;

/// The clock.
pub static CLOCK: PcClock = PcClock::new();

/// What the tick has to say, since a handler cannot print. Two counters and the RTC can fail.
static WARNINGS: SpinMutex<Deque<Warning, 4>> = SpinMutex::new(Deque::new());

/// Starts the clock, and turns interrupts on.
pub fn start(boot: &BootInfo) {
    let hardware = acpi::clocks(boot);
    let mut config = Config::new();
    config.counter = chosen_counter();
    config.hpet = hardware.hpet.map(|address| memory::at::<u8>(address).addr().get());
    config.century_register = hardware.century_register;
    config.rtc_interrupt = true;
    config.timecode_port = Some(COM2_PORT);

    // SAFETY: this is ring 0, nothing else here uses those devices, and the physical window is
    // never unmapped.
    let started = unsafe { CLOCK.init(config) }
        .unwrap_or_else(|error| panic!("the clock cannot start: {error}"));
    interrupts::attach(PIT_IRQ, tick);
    interrupts::attach(RTC_IRQ, || CLOCK.rtc_interrupt());
    interrupts::attach(COM2_IRQ, || CLOCK.serial_interrupt());
    enable();

    if let Some(chosen) = config.counter.filter(|&chosen| chosen != started.counter) {
        eprintln!(
            "warning: this machine has no working {chosen}; the clock runs on the {}",
            started.counter
        );
    }
    if let Some(error) = started.rtc_error {
        eprintln!("warning: {error}; the clock starts from its backstop, so set the time");
    }
}

/// Prints the faults that the drivers have met since it was last called.
pub fn print_warnings() {
    while let Some(warning) = without_interrupts(|| WARNINGS.lock().pop_front()) {
        eprintln!("warning: {warning}");
    }
}

fn tick() {
    if let Some(warning) = CLOCK.tick().warning {
        // If nobody has read the earlier ones, the newest is the one to lose.
        let _ = WARNINGS.lock().push_back(warning);
    }
}

fn chosen_counter() -> Option<CounterKind> {
    fw_cfg::read(file::COUNTER).map(|name| match name {
        b"pit" => CounterKind::Pit,
        b"tsc" => CounterKind::Tsc,
        b"hpet" => CounterKind::Hpet,
        _ => panic!("{} must be pit, tsc or hpet", file::COUNTER),
    })
}
