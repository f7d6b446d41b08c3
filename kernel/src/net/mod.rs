//! Runs TIMESYNC on the network card, whenever the kernel would otherwise halt.

mod card;
mod pci;
mod stack;
mod wire;

use card::TASK;
use core::{arch::x86_64::_rdtsc, net::Ipv4Addr};
use spin::{Once, mutex::SpinMutex};
use stack::Stack;
use syncclock::Span;
use syncclock_console::Network;
use syncclock_kernel::{clock::CLOCK, eprintln, machine::fw_cfg, warn};
use syncclock_protocol::file;
use syncclock_timesync::{Action, Keys, PORT, ServerType};
use x86_64::instructions::random::RdRand;

/// TIMESYNC looks at the clock's flag, and DHCP at its timers, this often.
const HEARTBEAT: Span = Span::from_millis(500);

/// Handlers never take this lock, and nothing that holds it waits for an interrupt.
static STATE: Once<SpinMutex<(Network, Option<Stack>)>> = Once::new();

/// Starts the card, if the machine has one.
pub fn init() {
    let card = card::init().inspect_err(|error| warn!("the network card is unusable: {error}"));
    let card = card.ok().flatten();
    let key = random_key(card.is_some());
    let mut network = Network::new(key);
    if let Some(keys) = fw_cfg::read(file::KEYS) {
        // Carrying on without them would take anybody's time.
        let keys = Keys::parse(keys).unwrap_or_else(|error| panic!("{}: {error}", file::KEYS));
        network.timesync.set_keys(&keys).expect("the default settings name no key");
    }
    network.has_card = card.is_some();
    let stack = card.map(|ethernet| Stack::new(ethernet, &mut network.timesync));
    STATE.call_once(|| SpinMutex::new((network, stack)));
    TASK.start(work);
    with(|_| ());
}

/// Lends the network's state to a command.
pub fn with<T>(command: impl FnOnce(&mut Network) -> T) -> T {
    let (network, _) = &mut *STATE.wait().lock();
    let result = command(network);
    if network.has_card || network.is_loaded() {
        TASK.wake();
    }
    result
}

/// The launcher's random bytes, or else the processor's.
fn random_key(matters: bool) -> [u8; 16] {
    let given = fw_cfg::read(file::RANDOM).and_then(|bytes| bytes.try_into().ok());
    let drawn = || {
        RdRand::new()
            .and_then(|it| Some(u128::from(it.get_u64()?) << 64 | u128::from(it.get_u64()?)))
    };
    given.or_else(|| drawn().map(u128::to_le_bytes)).unwrap_or_else(|| {
        if matters {
            warn!("this machine has no RDRAND, so its NTP requests can be guessed");
        }
        // SAFETY: every x86_64 processor has the instruction.
        (CLOCK.now().since_epoch().to_bits() ^ i128::from(unsafe { _rdtsc() })).to_le_bytes()
    })
}

/// Takes at most one ring of frames, so that a flood cannot keep the console waiting.
fn work() {
    let (network, stack) = &mut *STATE.wait().lock();
    TASK.wake_by(CLOCK.raw() + HEARTBEAT);
    if let Some(stack) = stack {
        for frame in core::iter::from_fn(card::receive).take(card::RING) {
            stack.receive(frame, &mut network.timesync);
        }
        let address = stack.settle_address(network.fixed);
        if address != core::mem::replace(&mut network.address, address) {
            network.timesync.synchronize_now();
        }
        stack.flush(&mut network.timesync);
    }
    if network.is_loaded() && !awaits_rtc(network) {
        run_timesync(network, stack.as_mut());
        TASK.wake_by(network.timesync.deadline());
    }
}

/// A Reference's time is the RTC's, which it has only to the second until the driver has found the second's edge.
fn awaits_rtc(network: &Network) -> bool {
    network.timesync.settings().server_type >= ServerType::Reference
        && CLOCK.rtc_report().is_ok_and(|rtc| rtc.finding_edge)
}

fn run_timesync(Network { timesync, .. }: &mut Network, mut stack: Option<&mut Stack>) {
    let all = (Ipv4Addr::BROADCAST, PORT).into();
    loop {
        let Some(action) = timesync.poll(&mut CLOCK.lock()) else { return };
        match (action, &mut stack) {
            (Action::Send(to, payload), Some(stack)) => stack.send(to, &payload, timesync),
            (Action::SendSigned(to, payload), Some(stack)) => stack.send(to, &payload, timesync),
            (Action::Broadcast(payload), Some(stack)) => stack.send(all, &payload, timesync),
            (Action::BroadcastSigned(payload), Some(stack)) => stack.send(all, &payload, timesync),
            // An RTC that fails has been warned of already.
            (Action::ReadHardwareClock, _) => _ = CLOCK.sync_from_rtc(),
            (Action::WriteHardwareClock, _) => _ = CLOCK.resettodr_in_phase(),
            (Action::Notify(notice), _) => eprintln!("{notice}"),
            _ => {}
        }
    }
}
