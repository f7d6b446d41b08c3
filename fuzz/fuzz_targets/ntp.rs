//! Packets from sources and strangers, between polls. No reply outgrows its request, polling
//! always comes to an end, and with a key only a packet that has its tag is taken.
#![no_main]

use std::net::SocketAddr;

use cmac::{Cmac, KeyInit, Mac};
use libfuzzer_sys::arbitrary::{Result, Unstructured};
use syncclock::{Instant, Span};
use syncclock_fuzz::{pause, wait};
use syncclock_timesync::{
    Datagram, Keys, Mode, Notice, PACKET_LEN, PORT, ServerType, Settings, Socket, TimeSync,
};

const KEY: &[u8; 16] = b"0123456789abcdef";

/// An address reserved for documentation. Nothing is sent anywhere.
fn peer(n: u8) -> SocketAddr {
    ([192, 0, 2, n], PORT).into()
}

fn timestamp(time: Instant) -> [u8; 8] {
    let since_1900 = time.since_epoch() + Span::from_secs(2_208_988_800);
    ((since_1900.to_bits() >> 32) as u64).to_be_bytes()
}

fn signed(message: &[u8]) -> Vec<u8> {
    let tag = Cmac::<aes::Aes128>::new(KEY.into()).chain_update(message).finalize();
    [message, &[0, 0, 0, 1], &tag.into_bytes()].concat()
}

/// Mostly signs a packet, and may then spoil a byte or the length.
fn maybe_sign(packet: Vec<u8>, input: &mut Unstructured<'_>) -> Result<Vec<u8>> {
    let mut signed = signed(&packet);
    match input.int_in_range(0..=7)? {
        5 => return Ok(packet),
        6 => signed.resize(input.int_in_range(0..=100)?, 0),
        7 => {
            let place = input.choose_index(signed.len())?;
            signed[place] = input.arbitrary()?;
        }
        _ => {}
    }
    Ok(signed)
}

/// A good reply from a server that is `offset` ahead, with a few of its bytes then overwritten.
/// The offset often stays, because the clock moves far only for a server that repeats itself.
fn reply(
    request: &[u8],
    now: Instant,
    offset: &mut Span,
    input: &mut Unstructured<'_>,
) -> Result<Vec<u8>> {
    if input.ratio(1, 3)? {
        *offset =
            Span::from_bits(i128::from(input.arbitrary::<i16>()?) << input.int_in_range(32..=80)?);
    }
    let time = timestamp(now + *offset);
    let header = [0o44, 1, 6, 0xec, 0, 0, 0, 0, 0, 0, 0, 0, b'G', b'P', b'S', 0];
    let mut reply = [&header[..], &time, &request[40..48], &time, &time].concat();
    if input.arbitrary()? {
        // A TIMESYNC server of any type, which may tell the age of its time.
        reply[20..24].copy_from_slice(&[0x54, 0x53, 0x59, input.int_in_range(0x12..=0x1D)?]);
        reply[2] = input.int_in_range(-3..=0_i8)? as u8;
        let age = input.arbitrary::<u32>()? >> input.int_in_range(0..=31)?;
        reply[12..16].copy_from_slice(&age.to_be_bytes());
    }
    for _ in 0..input.int_in_range(0..=7)? {
        reply[input.choose_index(PACKET_LEN)?] = input.arbitrary()?;
    }
    Ok(reply)
}

/// A socket with at most one packet to receive.
#[derive(Default)]
struct Port {
    incoming: Option<(SocketAddr, Vec<u8>)>,
    /// The packet that is being dealt with. What is sent meanwhile answers it.
    received: Option<(SocketAddr, Vec<u8>)>,
    answer: Option<Vec<u8>>,
    requests: Vec<(SocketAddr, Vec<u8>)>,
    outputs: u32,
}

impl Port {
    fn count_output(&mut self) {
        self.outputs += 1;
        assert!(self.outputs < 1000);
    }
}

impl Socket for Port {
    fn receive(&mut self) -> Option<Datagram<'_>> {
        (self.received, self.outputs) = (self.incoming.take(), 0);
        let (from, payload) = self.received.as_ref()?;
        Some(Datagram { from: *from, payload, arrived: None })
    }

    fn send(&mut self, to: SocketAddr, payload: &[u8]) {
        self.count_output();
        match self.received {
            Some(_) => self.answer = Some(payload.to_vec()),
            None => self.requests.push((to, payload.to_vec())),
        }
    }

    fn broadcast(&mut self, _: &[u8]) {
        self.count_output();
    }

    fn notify(&mut self, notice: &Notice) {
        self.count_output();
        drop(notice.to_string());
    }
}

fn run(input: &mut Unstructured<'_>) -> Result<()> {
    let (clock, mut timesync) = (syncclock_fuzz::clock(), TimeSync::new([0; 16]));
    let mut settings = Settings::default();
    settings.server_type = *input.choose(&ServerType::ALL)?;
    settings.mode = *input.choose(&[Mode::Classic, Mode::Precision])?;
    (settings.configured_sources, settings.ntp_server, settings.debug) = input.arbitrary()?;
    (1..=input.int_in_range(1..=4)?).for_each(|n| settings.add_source(peer(n)).unwrap());
    let has_keys = input.arbitrary()?;
    if has_keys {
        let mut keys = Keys::new();
        keys.insert(1, KEY).and(keys.insert(2, &[2; 32])).unwrap();
        timesync.set_keys(&keys).unwrap();
        settings.key = input.arbitrary::<bool>()?.then_some(1);
        settings
            .add_source_with_key(peer(input.int_in_range(1..=5)?), input.int_in_range(1..=2)?)
            .unwrap();
    }
    if timesync.configure(settings).is_err() {
        return Ok(());
    }

    let (mut offset, mut port) = (Span::ZERO, Port::default());
    while !input.is_empty() {
        timesync.run(&clock, &mut port);
        let mut packets = Vec::new();
        for (to, request) in port.requests.drain(..) {
            let reply = reply(&request, clock.now(), &mut offset, input)?;
            if request.len() == PACKET_LEN {
                packets.push((to, reply));
            } else {
                packets.push((to, maybe_sign(reply, input)?));
                packets.extend(input.ratio(1, 8)?.then_some((to, request)));
            }
        }
        if input.ratio(1, 4)? {
            let (from, length) = (peer(input.arbitrary()?), input.int_in_range(40..=56)?);
            let packet = input.bytes(length)?.to_vec();
            packets.push((from, if has_keys { maybe_sign(packet, input)? } else { packet }));
        }
        while let Some((from, packet)) = packets.pop() {
            wait(&clock, pause(input)? >> 16);
            let dropped = timesync.report().dropped;
            port.incoming = Some((from, packet.clone()));
            timesync.run(&clock, &mut port);
            let answer = port.answer.take();
            assert!(answer.as_ref().is_none_or(|answer| answer.len() <= packet.len()));

            let is_signed = packet == signed(&packet[..packet.len().saturating_sub(20)]);
            if timesync.settings().key_for(from).is_some() && !is_signed {
                assert!(answer.is_none() && timesync.report().dropped == dropped + 1);
            }
            // A signed advertisement is answered with a request.
            if let Some(request) = answer.filter(|answer| answer[0] & 7 == 3) {
                let reply = reply(&request, clock.now(), &mut offset, input)?;
                packets.push((from, maybe_sign(reply, input)?));
            }
        }
        // `run` waits for at most a second, and an input is too short to reach a poll that way.
        let due = if port.requests.is_empty() { timesync.deadline() } else { Span::ZERO };
        let until_due = (due - clock.raw()).as_micros().clamp(0, 1 << 40) as u64;
        wait(&clock, if input.arbitrary()? { pause(input)? } else { until_due + 1 });
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // It ends when the input does.
    let _ = run(&mut Unstructured::new(input));
});
