//! Starting on whatever is there, and ticking from the kernel's own timer.

use syncclock::rtc::RtcError;
use syncclock::system::Calibration::{Caller, Cpuid, Hypervisor, Measured, Nominal};
use syncclock::system::CounterKind::{Hpet, Pit, PmTimer, Tsc};
use syncclock::system::Warning;
use syncclock::{Error, Frequency, Span};
use syncclock_chips::*;

use crate::NOON;
use crate::watchdog::{TSC_HZ, machine, tsc_error};

#[test]
fn the_tsc_is_measured_against_the_best_witness_there_is() {
    for timer in [Timer::Pit, Timer::Periodic(100), Timer::OneShot] {
        for witnesses in [&[Hpet, PmTimer, Pit][..], &[PmTimer, Pit], &[Pit]] {
            let pc = machine(witnesses, timer, 65_536);
            let boot = pc.boot().unwrap();
            assert_eq!((boot.counter, boot.calibration), (Tsc, Measured(witnesses[0])));
            assert_eq!(boot.own_tick, timer != Timer::Pit);
            assert!(pc.true_seconds() < 0.2);
            assert_near(tsc_error(&pc), 0.0, 50e-6);
        }
    }
}

#[test]
fn without_a_pit_or_an_8259_the_clock_runs() {
    let faults: [fn(&mut Chips); 3] =
        [|it| it.has_pit = false, |it| it.pit.gated = true, |it| it.pit.frozen = Some(40_000)];
    for (fault, witness) in faults.into_iter().zip([Hpet, PmTimer, Hpet]) {
        let mut pc = machine(&[witness, Pit], Timer::Periodic(100), 65_536);
        pc.config.hardware.own_tick = false;
        fault(&mut pc.chips());
        pc.chips().has_pic = false;
        assert!(pc.boot().unwrap().own_tick && pc.true_seconds() < 0.2);
        pc.run(60.0);
        assert_near(pc.error(), 0.0, 1e-3);
        assert!(
            pc.counter_reports().all(|it| it.kind != Pit || it.fault.is_some())
                && pc.warnings.borrow().is_empty()
        );
    }
    for counter in [Tsc, Pit] {
        let mut pc = machine(&[Pit], Timer::Pit, 65_536);
        (pc.config.hardware.counter, pc.chips().has_pic) = (Some(counter), false);
        assert!(!pc.boot().unwrap().own_tick);
        pc.run(60.0);
        assert_near(pc.error(), 0.0, 1e-3);
    }
}

#[test]
fn with_nothing_to_time_a_counter_by_the_start_is_refused() {
    for timer in [Timer::Pit, Timer::OneShot] {
        let pc = machine(&[], timer, 65_536);
        assert_eq!(pc.boot(), Err(Error::PitStopped));
        assert_eq!(pc.counter_reports().count(), 0);
    }
}

#[test]
fn a_stated_frequency_needs_no_witness() {
    let intel = (0, [0x16, 0, 0, 0]);
    let guest = [(0, [1, 0, 0, 0]), (1, [0, 0, 1 << 31, 0]), (1 << 30, [0x4000_0010, 0, 0, 0])];
    let timing = (0x4000_0010, [2_995_123, 0, 0, 0]);
    let (crystal, base) = ((0x15, [2, 250, 24_000_000, 0]), (0x16, [2900, 0, 0, 0]));
    for (leaves, stated) in [
        (vec![intel, crystal, base], Some((3_000_000_000, Cpuid))),
        (vec![intel, (0x15, [2, 250, 0, 0]), base], Some((2_900_000_000, Cpuid))),
        ([&guest[..], &[timing]].concat(), Some((2_995_123_000, Hypervisor))),
        // Leaves beyond the last, a hypervisor's on bare metal, and nonsense.
        (vec![(0, [0x14, 0, 0, 0]), crystal, base], None),
        (vec![guest[0], guest[2], timing], None),
        (vec![intel, (0x15, [1, u32::MAX, u32::MAX, 0]), (0x16, [0xffff, 0, 0, 0])], None),
    ] {
        let pc = machine(&[], Timer::OneShot, 65_536);
        pc.chips().cpuid.extend(leaves);
        let boot = pc.boot().ok();
        assert_eq!(
            boot.map(|it| (pc.lock(|it| it.counter()).frequency.as_hz(), it.calibration)),
            stated
        );
    }
}

#[test]
fn the_base_frequency_is_not_used_while_anything_can_measure_the_tsc() {
    for timer in [Timer::Pit, Timer::Periodic(100), Timer::OneShot] {
        for witnesses in [&[Pit][..], &[Hpet, Pit], &[PmTimer]] {
            let pc = machine(witnesses, timer, 65_536);
            if timer == Timer::Pit && !witnesses.contains(&Pit) {
                continue;
            }
            let leaves = [(0, [0x16, 0, 0, 0]), (0x15, [2, 226, 0, 0]), (0x16, [2700, 0, 0, 0])];
            pc.chips().cpuid.extend(leaves);
            pc.chips().tsc = Box::new(|now| now * 2712 / 1000);
            assert_eq!(pc.boot().unwrap().calibration, Measured(witnesses[0]));
            pc.run(100.0);
            assert_near(pc.error(), 0.0, 0.01);
            assert_eq!(*pc.warnings.borrow(), []);
        }
    }
}

#[test]
fn a_right_figure_from_the_caller_is_kept_and_makes_the_start_short() {
    let mut pc = machine(&[Hpet, Pit], Timer::Pit, 65_536);
    pc.config.hardware.tsc_frequency = Some(Frequency::from_hz(TSC_HZ));
    assert_eq!(pc.boot().unwrap().calibration, Caller);
    assert!(pc.true_seconds() < 0.04);
    pc.run(300.0);
    let reports: Vec<_> = pc.counter_reports().collect();
    let summary = reports.iter().map(|it| (it.kind, it.calibration, it.in_use, it.fault));
    let expected = [(Tsc, Caller, true, None), (Hpet, Nominal, false, None)];
    assert!(summary.eq(expected.into_iter().chain([(Pit, Nominal, false, None)])));
    assert_eq!(reports[0].frequency.as_hz(), TSC_HZ);
}

#[test]
fn a_wrong_figure_is_caught() {
    for timer in [Timer::Pit, Timer::OneShot] {
        for (witness, ppm) in [(Hpet, 1600), (PmTimer, -5000), (Hpet, 500_000), (PmTimer, 300)] {
            let mut pc = machine(&[witness, Pit], timer, 65_536);
            let hertz = TSC_HZ as i64 * (1_000_000 + ppm) / 1_000_000;
            pc.config.hardware.tsc_frequency = Some(Frequency::from_hz(hertz as u64));
            let at_once = pc.boot().unwrap().calibration == Measured(witness);
            pc.run(30.0);
            assert_near(tsc_error(&pc), 0.0, 1e-6);
            assert_eq!(*pc.warnings.borrow(), if at_once { &[][..] } else { &[Warning::TscRate] });
        }
    }
}

#[test]
fn a_figure_out_of_range_is_refused() {
    for hertz in [0, 999_999, u64::MAX] {
        let mut pc = Pc::new(NOON);
        pc.config.hardware.tsc_frequency = Some(Frequency::from_hz(hertz));
        assert_eq!(pc.boot(), Err(Error::TscFrequency));
    }
}

#[test]
fn a_witness_that_stands_is_absent_and_one_at_another_rate_is_not_used() {
    let pc = machine(&[Hpet, PmTimer, Pit], Timer::Pit, 65_536);
    pc.chips().hpet = Box::new(|now| now / 11);
    pc.chips().pm_timer = Box::new(|_| u64::MAX);
    assert_eq!(pc.boot().unwrap().calibration, Measured(Pit));
    pc.run(100.0);
    let reports = pc.counter_reports().map(|it| (it.kind, it.fault.is_some()));
    assert_eq!(reports.collect::<Vec<_>>(), [(Tsc, false), (Hpet, true), (Pit, false)]);
}

#[test]
fn the_callers_time_stands_in_for_a_bad_rtc_only() {
    let (given, backstop) = (utc("2031-05-06T07:08:09Z"), utc("1990-01-01T00:00:00Z"));
    let early = backstop - Span::SECOND;
    for (absent, time, start) in
        [(true, given, given), (false, given, utc(NOON)), (true, early, backstop)]
    {
        let mut pc = Pc::new(NOON);
        (pc.config.time, pc.chips().rtc.absent) = (Some(time), absent);
        assert_eq!(pc.boot().unwrap().rtc_error, absent.then_some(RtcError::Absent));
        assert_near(seconds(pc.now() - start), 0.0, 0.01);
    }
}

#[test]
fn irq_0_and_irq_8_come_though_firmware_left_the_hpet_in_legacy_routing() {
    let pc = Pc::new(NOON);
    pc.chips().hpet_configuration = 3;
    pc.boot().unwrap();
    pc.run(10.0);
    assert_eq!(pc.ticks.get(), 182);
    assert_near(pc.error(), 0.0, 1e-3);
}

#[test]
fn with_the_kernels_own_tick_channel_0_the_pic_and_the_hpets_routing_are_left_alone() {
    for witness in [Hpet, PmTimer, Pit] {
        let mut pc = machine(&[witness, Pit], Timer::Periodic(250), 65_536);
        (pc.config.hardware.counter, pc.config.hardware.rtc_interrupt) = (Some(Pit), false);
        pc.chips().hpet_configuration = 3;
        pc.chips().speaker.1 = 2;
        assert_eq!(pc.boot().unwrap().counter, Tsc);
        pc.run(10.0);
        pc.resume(Some(Span::ZERO)).unwrap();
        assert_eq!(pc.use_counter(Pit), Err(Error::NoCounter(Pit)));
        let chips = pc.chips();
        assert_eq!((chips.pit.loads, chips.pic_writes, chips.hpet_configuration), (0, 0, 3));
        assert_eq!((chips.speaker.0.loads, chips.speaker.1), ((witness == Pit).into(), 2));
    }
}

#[test]
fn ticks_from_another_timer_give_the_right_time_with_the_default_config() {
    for hertz in [10, 100, 1000] {
        for witnesses in [&[Hpet, Pit][..], &[Pit]] {
            let mut pc = machine(witnesses, Timer::Periodic(hertz), 65_536);
            pc.config.hardware.own_tick = false;
            pc.boot().unwrap();
            pc.run(60.0);
            assert_near(pc.error(), 0.0, 1e-3);
            assert_eq!((pc.counter_kind(), &pc.warnings.borrow()[..]), (Some(Tsc), &[][..]));
        }
    }
}

#[test]
fn an_idle_hour_asks_for_under_100_ticks_and_gains_under_a_millisecond() {
    let mut calls = Vec::new();
    for (witness, wide) in [(Hpet, true), (Hpet, false), (PmTimer, false)] {
        for invariant in [false, true] {
            let pc = machine(&[witness], Timer::OneShot, 65_536);
            pc.chips().hpet_is_wide = wide;
            let power = (0x8000_0007, [0, 0, 0, u32::from(invariant) << 8]);
            pc.chips().cpuid.extend([(0x8000_0000, [0x8000_0008, 0, 0, 0]), power]);
            pc.boot().unwrap();
            pc.run(3600.0);
            assert_near(pc.error(), 0.0, 1e-3);
            assert_eq!(*pc.warnings.borrow(), []);
            calls.push(pc.ticks.get());
        }
    }
    println!("{calls:?}");
    // A TSC that is not invariant is watched more closely.
    assert!(calls.chunks(2).all(|it| it[0] < 100 && it[1] < it[0] * 3 / 4), "{calls:?}");
}

#[test]
fn a_tickless_clock_on_a_narrow_counter_asks_before_it_wraps() {
    for counter in [Hpet, PmTimer] {
        let pc = machine(&[counter], Timer::OneShot, 65_536);
        pc.chips().hpet_is_wide = false;
        pc.chips().tsc = Box::new(|_| 7);
        assert_eq!(pc.boot().unwrap().counter, counter);
        let lead = pc.lead();
        for _ in 0..50 {
            pc.run(17.3);
            assert_near(pc.lead(), lead, 1e-6);
        }
    }
}

fn fadt(length: u32, port: u32, (space, address): (u8, u64), flags: u32) -> [u8; 276] {
    let mut table = [0; 276];
    table[..4].copy_from_slice(b"FACP");
    for (at, word) in [(4, length), (76, port), (112, flags), (208, space.into())] {
        table[at..at + 4].copy_from_slice(&word.to_le_bytes());
    }
    table[212..220].copy_from_slice(&address.to_le_bytes());
    table
}

#[test]
fn the_pm_timer_is_found_in_either_field_of_the_fadt_whatever_its_stated_length() {
    use syncclock_pc::PmTimer as Found;
    for (table, found) in [
        (fadt(276, 0, (1, 0x608), 1 << 8), Some((0x608, true))),
        (fadt(276, 0x408, (1, 0x608), 0), Some((0x608, false))),
        (fadt(276, 0x408, (1, 0), 0), Some((0x408, false))),
        // Memory, addresses that are no port, and a field beyond the end of ACPI 1's table.
        (fadt(276, 0x408, (0, 0x608), 0), Some((0x408, false))),
        (fadt(276, 0x1_0408, (1, 0x1_0000_0608), 0), None),
        (fadt(116, 0x408, (1, 0x608), 0), Some((0x408, false))),
        (fadt(276, 0, (0, 0), 0), None),
        ([1; 276], None),
    ] {
        assert_eq!(Found::from_fadt(&table), found.map(|(port, wide)| Found::new(port, wide)));
        assert!((0..116).all(|length| Found::from_fadt(&table[..length]).is_none()));
    }
    let mut pc = machine(&[], Timer::OneShot, 65_536);
    pc.config.hardware.pm_timer = Found::from_fadt(&fadt(276, 0, (1, PM_TIMER.into()), 0));
    assert_eq!(pc.boot().unwrap().calibration, Measured(PmTimer));
}
