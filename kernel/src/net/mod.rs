//! Runs TIMESYNC on the network card, whenever the kernel would otherwise halt.

mod card;
mod pci;
mod stack;
mod wire;

use card::TASK;
use core::{arch::x86_64::_rdtsc, mem, net::SocketAddr};
use spin::{Once, mutex::SpinMutex};
use stack::Stack;
use syncclock::{Span, Stamp};
use syncclock_console::Network;
use syncclock_kernel::{clock::CLOCK, eprintln, machine::fw_cfg, warn};
use syncclock_protocol::file;
use syncclock_timesync::{Datagram, Keys, Notice, PACKET_LEN, Socket};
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
    let stack = card.map(Stack::new);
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

fn work() {
    let (network, stack) = &mut *STATE.wait().lock();
    TASK.wake_by(CLOCK.raw() + HEARTBEAT);
    // A command may have changed the address, and a frame may bring a lease.
    settle_address(network, stack.as_mut());
    let port = &mut Port { stack: stack.as_mut(), frames_left: card::RING };
    if network.is_loaded() {
        let wait = network.timesync.run(&CLOCK, port);
        TASK.wake_by(CLOCK.raw() + wait);
    } else {
        // DHCP and ARP still need their frames.
        while port.receive().is_some() {}
    }
    if settle_address(network, stack.as_mut()) {
        TASK.wake();
    }
}

/// Returns whether the address has changed, which begins a poll.
fn settle_address(network: &mut Network, stack: Option<&mut Stack>) -> bool {
    let address = stack.and_then(|stack| stack.settle_address(network.fixed));
    let changed = address != mem::replace(&mut network.address, address);
    if changed {
        network.timesync.synchronize_now();
    }
    changed
}

/// NTP's port, for one turn of [`work`]. A Single Reference runs even without a card.
struct Port<'a> {
    stack: Option<&'a mut Stack>,
    /// A turn takes at most one ring of frames, so that a flood cannot keep the console waiting.
    frames_left: usize,
}

impl Socket for Port<'_> {
    fn receive(&mut self) -> Option<Datagram<'_>> {
        let frames = (0..self.frames_left).map_while(|_| card::receive());
        self.stack.as_mut()?.receive(frames.inspect(|_| self.frames_left -= 1))
    }

    fn send(&mut self, to: SocketAddr, payload: &[u8]) {
        if let Some(stack) = &mut self.stack {
            stack.send(to, payload);
        }
    }

    fn departed(&mut self) -> Option<([u8; PACKET_LEN], Stamp)> {
        self.stack.as_mut()?.departures.pop_front()
    }

    fn notify(&mut self, notice: &Notice) {
        eprintln!("{notice}");
    }
}
