//! Keys, signed packets and the saved frequency.

use std::net::SocketAddr;
use std::sync::Mutex;

use syncclock::{Rate, Span};
use syncclock_timesync::{
    Action, Condition, Drift, DriftError, KeyError, KeyFileError, Keys, MAX_KEYS, Mode, PORT,
    Payload, SIGNED_LEN, ServerType, Settings, SettingsError, TimeSync,
};

use crate::bench::{Bench, NOON, all_print, ms, near, s};

static SAVED: &[u8; Drift::LEN] = include_bytes!("../../data/drift");

fn address(host: u8) -> SocketAddr {
    ([192, 0, 2, host], PORT).into()
}

pub fn run() {
    use Condition::{BeforeBackstop, Loop, Outranked, Unconfirmed, Vague};
    all_print(&[Unconfirmed, BeforeBackstop, Loop, Vague, Outranked]);
    signed(&keys(), drift());
}

fn keys() -> Keys {
    const { assert!(MAX_KEYS >= 16usize && SIGNED_LEN == 68usize) }
    let refused = |file: &str| Keys::parse(file.as_bytes()).unwrap_err();
    assert_eq!(refused("# None.\n"), KeyFileError::NoKey);
    assert_eq!(refused("\n0 AES128 sixteen-letters.\n"), KeyFileError::Line(2usize, KeyError::Id));
    all_print(&[KeyError::Syntax, KeyError::Type, KeyError::Hex]);

    let mut keys = const { Keys::new() };
    assert_eq!(keys.insert(1, &[0; 5]), Err(KeyError::Length));
    keys.insert(1, &[1; 32]).unwrap();
    assert_eq!(keys.insert(1, &[2; 16]), Err(KeyError::Duplicate(1u32)));
    (2..=MAX_KEYS as u32).for_each(|id| keys.insert(id, &[3; 16]).unwrap());
    assert_eq!(keys.insert(u32::MAX, &[4; 16]), Err(KeyError::TooMany));

    let keys = Keys::parse(include_bytes!("../../data/ntp.keys")).unwrap();
    assert!(keys.ids().eq([30, 31, 32, u32::MAX]));
    keys
}

fn drift() -> Drift {
    let drift = Drift::from_bytes(SAVED).unwrap();
    assert_eq!((drift.frequency().as_ppt(), drift.uncertainty().as_ppt()), (-12_500_000, 250_000));
    assert_eq!(Drift::new(Rate::from_ppt(-12_500_000), Rate::from_ppt(250_000)), Ok(drift));
    let mut bytes: [u8; 16] = drift.to_bytes();
    assert_eq!(Drift::from_bytes(&bytes), Ok(drift));
    bytes[7] ^= 1;
    assert_eq!(Drift::from_bytes(&bytes), Err(DriftError::Damaged));
    assert_eq!(Drift::new(Rate::from_ppm(501), Rate::ZERO), Err(DriftError::Range));
    all_print(&[DriftError::Version(200u8)]);
    drift
}

/// A Secondary that starts 5 s slow, from a saved frequency, follows a Single Reference.
fn signed(keys: &Keys, drift: Drift) {
    static SERVER: Mutex<TimeSync> = Mutex::new(TimeSync::new([0; 16]));
    let (server, mut client) = (&mut *SERVER.lock().unwrap(), TimeSync::new([2; 16]));
    let (theirs, ours) = (Bench::at(NOON), Bench::at(NOON - s(5)));
    server.set_secret([1; 16]);

    let mut settings = Settings::default();
    (settings.server_type, settings.key) = (ServerType::Single, Some(30u32));
    assert_eq!(server.configure(settings.clone()), Err(SettingsError::UnknownKey(30u32)));
    server.set_keys(keys).unwrap();
    server.configure(settings).unwrap();
    assert_eq!(server.set_keys(&Keys::default()), Err(SettingsError::UnknownKey(30)));
    assert!(server.keys().ids().eq(keys.ids()));

    let mut settings = Settings::default();
    (settings.mode, settings.configured_sources, settings.key) = (Mode::Precision, true, Some(30));
    settings.add_source_with_key(address(1), 31).unwrap();
    assert_eq!([1, 9].map(|host| settings.source_key(address(host))), [Some(31), None]);
    assert_eq!([1, 9].map(|host| settings.key_for(address(host))), [Some(31), Some(30)]);
    assert_eq!(settings.longest_interval(), s(1024));
    client.set_keys(keys).unwrap();
    client.configure(settings).unwrap();
    client.set_drift(drift);

    let (mut advertised, mut request) = (false, None);
    for _ in 0..1800 {
        while let Some(action) = server.poll(&mut theirs.lock()) {
            advertised |=
                matches!(action, Action::BroadcastSigned(it) if it[48..52] == [0, 0, 0, 30]);
        }
        loop {
            let Some(action) = client.poll(&mut ours.lock()) else { break };
            let Action::SendSigned(to, payload) = action else { continue };
            if request.replace(payload).is_none() {
                near(s(1) * ours.lock().frequency(), s(1) * drift.frequency(), Span::from_nanos(1));
            }
            assert_eq!((to, &payload[48..52]), (address(1), &31u32.to_be_bytes()[..]));
            [&ours, &theirs].iter().for_each(|clock| clock.pass(50_000));
            let arrived = theirs.stamp();
            let reply = server.receive_signed(&theirs.lock(), address(2), &payload, arrived);
            [&ours, &theirs].iter().for_each(|clock| clock.pass(50_000));
            if let Some(reply) = reply {
                assert!(matches!(reply, Payload::Signed(_)) && reply.len() == SIGNED_LEN);
                let arrived = ours.stamp();
                assert_eq!(client.receive_signed(&ours.lock(), to, &reply, arrived), None);
            }
        }
        ours.run(1);
        theirs.run(1);
    }
    near(ours.now(), theirs.now(), ms(10));
    assert!(advertised && client.report().synchronized);
    assert!(client.drift().unwrap().frequency().abs() < Rate::from_ppm(2));

    let (unsigned, arrived) =
        (Payload::Plain(request.unwrap()[..48].try_into().unwrap()), theirs.stamp());
    assert_eq!(server.receive_signed(&theirs.lock(), address(3), &unsigned, arrived), None);
    assert_eq!(server.report().rejected, 1u64);
}
