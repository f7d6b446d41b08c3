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
