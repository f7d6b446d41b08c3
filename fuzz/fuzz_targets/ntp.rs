//! Packets from sources and strangers, between polls. No reply outgrows its request, and polling
//! always comes to an end.
#![no_main]

use std::net::SocketAddr;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use syncclock::{Instant, Span};
use syncclock_fuzz::{pause, wait};
use syncclock_timesync::{Action, Mode, PACKET_LEN, PORT, ServerType, Settings, TimeSync};

/// An address reserved for documentation. Nothing is sent anywhere.
fn peer(n: u8) -> SocketAddr {
    ([192, 0, 2, n], PORT).into()
}

fn timestamp(time: Instant) -> [u8; 8] {
    let since_1900 = time.since_epoch() + Span::from_secs(2_208_988_800);
    ((since_1900.to_bits() >> 32) as u64).to_be_bytes()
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
    let mut reply = [&header[..], &time, &request[40..], &time, &time].concat();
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

fn run(input: &mut Unstructured<'_>) -> Result<()> {
    let (clock, mut timesync) = (syncclock_fuzz::clock(), TimeSync::new([0; 16]));
    let mut settings = Settings::default();
    settings.server_type = *input.choose(&ServerType::ALL)?;
    settings.mode = *input.choose(&[Mode::Classic, Mode::Precision])?;
    (settings.configured_sources, settings.ntp_server, settings.debug) = input.arbitrary()?;
    (1..=input.int_in_range(1..=4)?).for_each(|n| settings.add_source(peer(n)).unwrap());
    if timesync.configure(settings).is_err() {
        return Ok(());
    }

    let mut offset = Span::ZERO;
    while !input.is_empty() {
        let polled = std::iter::from_fn(|| timesync.poll(&mut clock.lock()));
        let actions: Vec<_> = polled.take(1000).collect();
        assert!(actions.len() < 1000);

        let mut packets = Vec::new();
        for action in actions {
            match action {
                Action::Send(to, request) => {
                    packets.push((to, reply(&request, clock.now(), &mut offset, input)?))
                }
                Action::Notify(notice) => drop(notice.to_string()),
                _ => {}
            }
        }
        if input.ratio(1, 4)? {
            let (from, length) = (peer(input.arbitrary()?), input.int_in_range(40..=56)?);
            packets.push((from, input.bytes(length)?.to_vec()));
        }
        for (from, packet) in packets {
            wait(&clock, pause(input)? >> 16);
            let arrived = clock.stamp();
            let answer = timesync.receive(&clock.lock(), from, &packet, arrived);
            assert!(answer.is_none_or(|answer| answer.len() <= packet.len()));
        }
        let until_due = (timesync.deadline() - clock.raw()).as_micros().clamp(0, 1 << 40) as u64;
        wait(&clock, if input.arbitrary()? { pause(input)? } else { until_due + 1 });
    }
    Ok(())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // It ends when the input does.
    let _ = run(&mut Unstructured::new(input));
});
