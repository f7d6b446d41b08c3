//! The clock, and the interrupts of its RTC and its timecode port.

use crate::{
    machine::{acpi, fw_cfg, interrupts, memory},
    screen, warn,
};
use heapless::Deque;
use spin::{Once, mutex::SpinMutex};
use syncclock::{
    Span,
    system::{Boot, CounterKind, Exclusion, SystemClock, Warning},
};
use syncclock_pc::{Chips, Native, Pc};
use syncclock_protocol::file;
use x86_64::instructions::interrupts::without_interrupts;

const COM2_IRQ: u8 = 3;
const RTC_IRQ: u8 = 8;
const COM2_PORT: u16 = 0x2f8;

/// What the clock runs on.
pub type Machine = Pc<Native<NeverPreempts>>;

/// The clock.
pub static CLOCK: SystemClock<Machine> = SystemClock::new(Pc::new());

/// This kernel never switches tasks in an interrupt, so interrupts can stay on while the clock is
/// locked. The network card's then stamps each frame on time, even during a poll.
#[derive(Debug)]
pub struct NeverPreempts;

impl Exclusion for NeverPreempts {
    #[inline(always)]
    fn without_preemption<T>(work: impl FnOnce() -> T) -> T {
        work()
    }
}

/// What the tick has to say, since a handler cannot print. Two counters and the RTC can fail.
static WARNINGS: SpinMutex<Deque<Warning, 4>> = SpinMutex::new(Deque::new());

/// The raw time of the RTC's latest interrupt.
static RTC_EDGE: SpinMutex<Option<Span>> = SpinMutex::new(None);

/// Starts the clock. With `own_tick` it leaves the PIT alone.
pub(crate) fn start(hardware: &acpi::Described, own_tick: bool) -> Boot {
    let mut chips = Chips::new();
    chips.own_tick = own_tick;
    chips.counter = chosen_counter();
    chips.hpet = hardware.hpet.map(|address| memory::at::<u8>(address).addr().get());
    chips.pm_timer = hardware.pm_timer;
    chips.hypervisor_page = memory::allocate(memory::PAGE as usize)
        .map(|page| (page.as_mut_ptr().expose_provenance(), memory::physical(page.as_ptr())));
    chips.century_register = hardware.century_register;
    chips.rtc_interrupt = true;
    chips.timecode_port = Some(COM2_PORT);

    // SAFETY: this is ring 0, nothing else here uses those devices or that page, and the physical
    // window is never unmapped.
    let config = unsafe { chips.claim() };
    let started =
        CLOCK.init(config).unwrap_or_else(|error| panic!("the clock cannot start: {error}"));
    if let Some(chosen) = chips.counter.filter(|&chosen| chosen != started.counter) {
        warn!("this machine has no working {chosen}; the clock runs on the {}", started.counter);
    }
    if let Some(error) = started.rtc_error {
        warn!("{error}; the clock starts from its backstop, so set the time");
    }
    started
}

/// Takes the interrupts of the RTC and the timecode port.
pub(crate) fn listen() {
    interrupts::attach(RTC_IRQ, rtc_interrupt);
    interrupts::attach(COM2_IRQ, || CLOCK.receiver_interrupt());
}

/// Prints the faults that the drivers have met since it was last called.
pub fn print_warnings() {
    while let Some(warning) = without_interrupts(|| WARNINGS.lock().pop_front()) {
        warn!("{warning}");
    }
}

/// Takes a timer's interrupt, with interrupts off.
#[inline(always)]
pub(crate) fn tick() {
    if let Some(warning) = CLOCK.tick().warning {
        keep(warning);
    }
}

#[cold]
fn keep(warning: Warning) {
    // If nobody has read the earlier ones, the newest is the one to lose.
    let _ = WARNINGS.lock().push_back(warning);
}

fn rtc_interrupt() {
    if screen::is_open() {
        *RTC_EDGE.lock() = Some(CLOCK.raw());
    }
    CLOCK.rtc_interrupt();
}

/// The raw time at which the RTC's second last changed. It is noted only for the screen.
pub fn last_rtc_edge() -> Option<Span> {
    without_interrupts(|| *RTC_EDGE.lock())
}

/// The counter that the launcher asks for.
pub fn chosen_counter() -> Option<CounterKind> {
    static NAME: Once<Option<&[u8]>> = Once::new();
    NAME.call_once(|| fw_cfg::read(file::COUNTER)).map(|name| match name {
        b"pit" => CounterKind::Pit,
        b"tsc" => CounterKind::Tsc,
        b"hpet" => CounterKind::Hpet,
        b"pm" => CounterKind::PmTimer,
        _ => panic!("{} must be pit, tsc, hpet or pm", file::COUNTER),
    })
}
