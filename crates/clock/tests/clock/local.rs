//! The zone in the running clock.

use syncclock::{Span, SyncFlags};

use crate::machine::*;

fn local(machine: &Machine) -> String {
    format!("{:.2}", machine.reading().local().unwrap())
}

#[test]
fn a_transition_shows_on_time_without_a_tick_and_reschedules() {
    let machine = Machine::at(PIT, "2024-03-10T08:59:59.995Z");
    machine.lock().set_zone("MST7MDT,M3.2.0,M11.1.0".parse().unwrap());
    machine.hardclock();
    assert_eq!(local(&machine), "2024-03-10T01:59:59.99-07:00");
    machine.stall(0.01);
    assert_eq!(local(&machine), "2024-03-10T03:00:00.00-06:00");
    let events = machine.tick();
    assert_eq!((events.zone_changed, events.stepped), (true, None));
    machine.stall(238.0 * 86_400.0);
    assert_eq!(&local(&machine)[..19], "2024-11-03T02:00:00");
}

#[test]
fn netwares_way_holds_local_time_and_alerts_the_agent() {
    let machine = Machine::at(PIT, "2024-01-01T12:00:00Z");
    machine.lock().set_sync_flags(SyncFlags::all());
    let moved = machine.lock().set_zone_holding_local("MST7".parse().unwrap());
    assert_eq!(moved, Ok(Span::from_secs(7 * 3600)));
    assert_eq!(local(&machine), "2024-01-01T12:00:00.00-07:00");
    assert!(!machine.lock().sync_flags().contains(SyncFlags::NETWORK_SYNCHRONIZED));
}

#[test]
fn a_status_set_by_hand_holds_local_time_and_ends_at_the_next_transition() {
    for (utc_before, on, shown, at_last) in [
        ("2024-11-03T08:30:00Z", true, "2024-11-03T01:30:00.00-06:00", "-07:00"),
        ("2024-11-03T07:30:00Z", false, "2024-11-03T01:30:00.00-07:00", "-07:00"),
        ("2024-03-10T09:30:00Z", false, "2024-03-10T03:30:00.00-07:00", "-07:00"),
        ("2024-03-10T08:30:00Z", true, "2024-03-10T01:30:00.00-06:00", "-06:00"),
    ] {
        let machine = Machine::at(PIT, utc_before);
        let mut clock = machine.lock();
        clock.set_zone("MST7MDT,M3.2.0,M11.1.0".parse().unwrap());
        let zone = clock.zone().with_daylight_status(on, clock.now());
        clock.set_zone_holding_local(zone).unwrap();
        assert_eq!(format!("{:.2}", clock.reading().local().unwrap()), shown);
        drop(clock);
        machine.run_tickless(1800.5);
        assert!(local(&machine).ends_with(at_last), "{utc_before}: {}", local(&machine));
    }
}
