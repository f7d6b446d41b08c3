//! Guests of KVM and Hyper-V.

use std::cell::RefMut;

use syncclock::rtc::RtcError;
use syncclock::system::CounterKind::{self, Hpet, Pit, PmTimer, Tsc};
use syncclock::system::{Calibration, Warning};
use syncclock::{Error, Request, Source, Span, Status};
use syncclock_chips::Vendor::{HyperV, Kvm};
use syncclock_chips::*;

use crate::watchdog::{TSC_HZ, machine, tsc_error};

const TIMERS: [Timer; 2] = [Timer::Periodic(100), Timer::OneShot];

/// A guest with these timers, and with a CMOS only if it has any.
fn guest(vendor: Vendor, witnesses: &[CounterKind], timer: Timer) -> Pc {
    println!("{vendor:?}, {witnesses:?}, {timer:?}");
    let (mut pc, host) = (machine(witnesses, timer, 65_536), Hypervisor::new(vendor, TSC_HZ));
    pc.config.hardware.hypervisor_page = Some(HYPERVISOR_PAGE);
    let mut chips = pc.chips();
    (chips.cpuid, chips.rtc.absent) = (host.leaves(), witnesses.is_empty());
    chips.hypervisor = Some(host);
    drop(chips);
    pc
}

fn host(pc: &Pc) -> RefMut<'_, Hypervisor> {
    RefMut::map(pc.chips(), |chips| chips.hypervisor.as_mut().unwrap())
}

/// From now on the TSC counts from `start`, at `hertz`, and the host says so.
fn move_tsc(pc: &Pc, start: u64, hertz: u64) {
    let onset = pc.chips().now;
    let cycles = move |now| u128::from(now - onset) * u128::from(hertz) / u128::from(SECOND);
    pc.chips().tsc = Box::new(move |now| start + cycles(now) as u64);
    host(pc).tsc_hz = hertz;
    host(pc).update(onset, start);
}

fn sound_counters(pc: &Pc) -> Vec<CounterKind> {
    pc.counter_reports().filter(|it| it.fault.is_none()).map(|it| it.kind).collect()
}

#[test]
fn with_no_chip_at_all_kvm_gives_the_date_and_the_frequency() {
    for (timer, hertz) in TIMERS.into_iter().zip([TSC_HZ, 400_000_001]) {
        let pc = guest(Kvm, &[], timer);
        pc.stall(0.7);
        move_tsc(&pc, 1 << 60, hertz);
        let boot = pc.boot().unwrap();
        assert_eq!((boot.counter, boot.calibration), (Tsc, Calibration::Hypervisor));
        assert_eq!((boot.rtc_error, boot.own_tick), (None, true));
        assert_near(pc.error(), 0.0, 1e-4);
        pc.run(600.0);
        assert_near(pc.error(), 0.0, 1e-4);
        assert_eq!(*pc.warnings.borrow(), []);
    }
}

#[test]
fn kvm_stands_in_for_ports_that_read_as_zeros_and_not_for_a_cmos_that_works() {
    for works in [false, true] {
        let pc = guest(Kvm, &[Hpet, PmTimer, Pit], Timer::Pit);
        pc.chips().origin += Span::from_secs(1000);
        if !works {
            pc.chips().rtc.registers = [0; 128];
        }
        assert_eq!(pc.boot().unwrap().rtc_error, None);
        pc.run(30.0);
        assert_near(pc.error(), if works { -1000.0 } else { 0.0 }, 1e-3);
        assert_eq!(sound_counters(&pc), [Tsc, CounterKind::Hypervisor, PmTimer, Pit]);
    }
}

#[test]
fn kvm_is_found_behind_hyper_vs_leaves() {
    let pc = guest(Kvm, &[], Timer::OneShot);
    let own = [0, 1].map(|leaf| (0x4000_0100 + leaf, pc.chips().cpuid[&(0x4000_0000 + leaf)]));
    pc.chips().cpuid.extend(Hypervisor::new(HyperV, TSC_HZ).leaves().into_iter().chain(own));
    assert_eq!(pc.boot().unwrap().rtc_error, None);
}

#[test]
fn hyper_v_gives_the_frequency_with_its_page_or_without_and_no_date() {
    for is_stuck in [false, true] {
        let pc = guest(HyperV, &[], Timer::OneShot);
        host(&pc).is_stuck = is_stuck;
        let boot = pc.boot().unwrap();
        assert_eq!((boot.counter, boot.calibration), (Tsc, Calibration::Hypervisor));
        assert_eq!(boot.rtc_error, Some(RtcError::Absent));
        pc.run(600.0);
        assert_near(tsc_error(&pc), 0.0, 1e-9);
        assert_eq!(sound_counters(&pc), [Tsc, CounterKind::Hypervisor]);
    }
}

#[test]
fn no_register_is_touched_unless_the_clock_is_offered_and_the_page_is_one() {
    let (address, physical) = HYPERVISOR_PAGE;
    for vendor in [Kvm, HyperV] {
        for (page, missing_leaves) in [
            (None, &[][..]),
            (Some((0, physical)), &[]),
            (Some((address + 4, physical)), &[]),
            (Some((address, physical + 64)), &[]),
            (Some(HYPERVISOR_PAGE), &[1]),
            (Some(HYPERVISOR_PAGE), &[0x4000_0000]),
            (Some(HYPERVISOR_PAGE), &[0x4000_0001]),
        ] {
            let mut pc = guest(vendor, &[], Timer::OneShot);
            pc.config.hardware.hypervisor_page = page;
            pc.chips().cpuid.retain(|leaf, _| !missing_leaves.contains(leaf));
            pc.chips().hypervisor = None;
            assert_eq!(pc.boot(), Err(Error::PitStopped));
        }
    }
}

#[test]
fn a_kernel_that_asks_for_the_hpet_gets_it() {
    let mut pc = guest(Kvm, &[Hpet, Pit], Timer::Pit);
    pc.config.hardware.counter = Some(Hpet);
    assert_eq!(pc.boot().unwrap().counter, Hpet);
    assert_eq!(pc.counter_reports().next().unwrap().calibration, Calibration::Hypervisor);
}

#[test]
fn no_torn_update_is_believed() {
    for (vendor, every) in [Kvm, HyperV].into_iter().flat_map(|it| (17..30).map(move |n| (it, n))) {
        let pc = guest(vendor, &[], Timer::Periodic(100));
        host(&pc).updates_every = Some(every);
        pc.boot().unwrap();
        pc.run(3.0);
        pc.use_counter(CounterKind::Hypervisor).unwrap();
        let lead = pc.lead();
        for _ in 0..500 {
            pc.run(0.01);
            assert_near(pc.lead(), lead, 1e-5);
            if vendor == Kvm {
                let face = pc.rtc(|rtc| rtc.readtodr()).unwrap();
                assert_near(seconds(face - pc.true_time()), 0.0, 1e-5);
            }
        }
        assert_near(tsc_error(&pc), 0.0, 1e-8);
        assert_eq!(*pc.warnings.borrow(), []);
    }
}

#[test]
fn a_page_that_stays_in_mid_update_is_left_and_holds_nothing_up() {
    let pc = guest(Kvm, &[Pit], Timer::Pit);
    host(&pc).is_stuck = true;
    assert_eq!(pc.boot().unwrap().calibration, Calibration::Measured(Pit));
    assert!(pc.true_seconds() < 0.3);

    let pc = guest(Kvm, &[], Timer::Periodic(100));
    pc.boot().unwrap();
    pc.run(5.0);
    host(&pc).is_stuck = true;
    assert_eq!(pc.rtc(|rtc| rtc.readtodr()), Err(RtcError::Invalid));
    pc.run(30.0);
    assert_eq!(sound_counters(&pc), [Tsc]);
    assert_near(pc.error(), 0.0, 1e-3);
}

#[test]
fn a_pause_that_kvm_tells_of_is_made_up_once_and_counts_as_sleep() {
    for (witnesses, timer, within) in [
        (&[][..], Timer::Periodic(100), 13.0),
        (&[], Timer::OneShot, 80.0),
        (&[Hpet, Pit], Timer::Pit, 13.0),
    ] {
        let pc = guest(Kvm, witnesses, timer);
        pc.boot().unwrap();
        pc.run(100.0);
        let lead = pc.lead();
        pc.suspend(3600.0);
        host(&pc).tell_of_pause();
        pc.run(within);
        assert_near(pc.error(), 0.0, 1e-3);
        assert_near(seconds(pc.boot_time() - pc.monotonic()), 3600.0, 1e-3);
        pc.run(200.0);
        assert_near(pc.lead(), lead, 1e-3);
        assert_eq!(*pc.warnings.borrow(), [Warning::Paused]);
    }
}

#[test]
fn a_pause_is_made_up_while_the_network_has_the_clock_and_one_that_was_counted_changes_nothing() {
    for is_counted in [false, true] {
        let pc = guest(Kvm, &[], Timer::Periodic(100));
        pc.boot().unwrap();
        pc.run(5.0);
        pc.lock(|it| it.request(Source::Network, Request::Slew(Span::ZERO))).unwrap();
        crate::synchronize(&pc);
        if is_counted {
            pc.stall(20.0)
        } else {
            pc.suspend(20.0)
        }
        host(&pc).tell_of_pause();
        pc.run(8.0);
        assert_near(pc.error(), 0.0, 1e-3);
        assert_eq!(pc.lock(|it| it.status()).contains(Status::UNSYNC), !is_counted);
    }
}

#[test]
fn a_time_that_was_set_is_kept_through_a_pause() {
    let pc = guest(Kvm, &[], Timer::Periodic(100));
    pc.boot().unwrap();
    for ahead in [1e9, -86_400.25] {
        pc.set_time(pc.true_time() + Span::from_millis((ahead * 1e3) as i64)).unwrap();
        pc.run(10.0);
        pc.suspend(500.0);
        host(&pc).tell_of_pause();
        pc.run(15.0);
        assert_near(pc.error(), ahead, 1e-3);
        assert_eq!(pc.warnings.take(), [Warning::Paused]);
    }
}

#[test]
fn a_migration_to_another_frequency_and_offset_is_followed() {
    let machines = [(&[][..], Timer::Periodic(100)), (&[Pit], Timer::Pit)];
    for (vendor, (witnesses, timer)) in
        [Kvm, HyperV].into_iter().flat_map(|v| machines.map(|m| (v, m)))
    {
        for (start, hertz) in [(7, 2_100_000_000), (1 << 55, 3_700_000_000), (1 << 55, TSC_HZ)] {
            let pc = guest(vendor, witnesses, timer);
            pc.boot().unwrap();
            pc.run(100.0);
            let (lead, mut last) = (pc.lead(), pc.monotonic());
            move_tsc(&pc, start, hertz);
            for _ in 0..300 {
                pc.run(0.1);
                let before = std::mem::replace(&mut last, pc.monotonic());
                assert!(last >= before);
            }
            assert_near(pc.lead(), lead, 0.02);
            assert_near((1.0 + tsc_error(&pc)) * TSC_HZ as f64 / hertz as f64, 1.0, 1e-6);
            assert_eq!(sound_counters(&pc)[..2], [Tsc, CounterKind::Hypervisor]);
        }
    }
}

#[test]
fn the_page_is_enabled_again_after_a_sleep() {
    let pc = guest(Kvm, &[], Timer::Periodic(100));
    pc.boot().unwrap();
    pc.run(5.0);
    (*pc).suspend().unwrap();
    pc.cut_power(700.0);
    host(&pc).is_enabled = false;
    pc.resume(None).unwrap();
    pc.run(5.0);
    assert_near(pc.error(), 0.0, 1e-3);
    assert_eq!(*pc.warnings.borrow(), []);
}
