//! RTCs that are not quite an MC146818.

use syncclock::rtc::RtcError;
use syncclock::{Error, Span};
use syncclock_chips::rtc::{A, B};
use syncclock_chips::*;

use crate::{EVERY_30_S, NOON};

const GUEST: u32 = 1 << 31;

fn with_processor(vendor: &[u8; 4], features: u32) -> Pc {
    let pc = Pc::new(NOON);
    let leaves = [(0, [1, u32::from_le_bytes(*vendor), 0, 0]), (1, [0, 0, features, 0])];
    pc.chips().cpuid.extend(leaves);
    pc
}

#[test]
fn amds_register_a_is_left_alone_and_the_fraction_that_a_write_lost_is_not_followed() {
    for (vendor, irq_8) in [(b"Auth", true), (b"Hygo", false)] {
        for tenth in 0..10 {
            let mut pc = with_processor(vendor, 0);
            pc.config = pc.config.with_tick_rate(500);
            (pc.chips().rtc.is_amd, pc.config.hardware.rtc_interrupt) = (true, irq_8);
            pc.boot().unwrap();
            pc.run(3.0);
            pc.set_time(pc.true_time() + Span::from_millis(100_050 + 100 * tenth)).unwrap();
            let error = pc.error();
            pc.rtc(|rtc| rtc.set_sync(EVERY_30_S)).unwrap();
            pc.run(40.0);
            assert!(pc.rtc_report().last_offset.is_some());
            assert_near(pc.error(), error, 0.003);
            assert_near(pc.lead_on_rtc(0), 0.0, 0.5);

            pc.suspend(600.0);
            pc.run(35.0);
            assert_near(pc.error(), error, 0.003);
            assert!(pc.chips().rtc.written_to_a.is_empty() && pc.warnings.borrow().is_empty());
        }
    }
}

#[test]
fn a_hypervisors_rtc_on_an_amd_processor_restarts_its_second() {
    let pc = with_processor(b"Auth", GUEST);
    pc.boot().unwrap();
    pc.set_time(utc("2030-01-01T00:00:00.5Z")).unwrap();
    assert_near(pc.lead_on_rtc(0), 0.0, 2e-4);
}

#[test]
fn a_century_that_cannot_be_right_gives_way_to_the_pivot_year() {
    for format in [2, 6] {
        for century in [0x00, 0x13, 0xff].into_iter().chain((format == 2).then_some(0x19)) {
            let pc = Pc::new(NOON);
            pc.chips().rtc.set_format(format);
            pc.chips().rtc.registers[0x32] = century;
            assert_eq!(pc.boot().unwrap().rtc_error, None);
            assert_eq!(pc.rtc(|rtc| rtc.readtodr()), Ok(utc(NOON)));
            pc.rtc(|rtc| rtc.resettodr()).unwrap();
            assert_eq!(pc.chips().rtc.fields()[5..], [24, 20]);
        }
    }
}

/// It has no interrupt, and no firmware has set up registers A and B.
fn cloud_hypervisor(time: &str) -> Pc {
    let pc = Pc::new(time);
    let mut chips = pc.chips();
    (chips.rtc.registers[A], chips.rtc.registers[B]) = (0x20, 0);
    (chips.rtc.counts_to_23, chips.rtc.is_wired) = (true, false);
    drop(chips);
    pc
}

#[test]
fn hours_that_count_to_23_in_the_twelve_hour_format_are_read_rightly_or_not_at_all() {
    for hour in 0..24 {
        let time = format!("2024-06-01T{hour:02}:30:00Z");
        let pc = cloud_hypervisor(&time);
        let error = pc.boot().unwrap().rtc_error;
        assert_eq!(error, (hour == 12).then_some(RtcError::Ambiguous));
        assert_eq!(pc.rtc(|rtc| rtc.readtodr()), error.map_or(Ok(utc(&time)), Err));
    }
}

#[test]
fn under_a_hypervisor_such_an_rtc_is_read_at_any_hour_and_with_nmi_masked() {
    for (hour, masked) in (0..24).flat_map(|hour| [(hour, false), (hour, true)]) {
        let time = format!("2024-06-01T{hour:02}:30:00Z");
        let mut pc = cloud_hypervisor(&time);
        pc.chips().cpuid.insert(1, [0, 0, GUEST, 0]);
        (pc.chips().rtc.decodes_bit_7, pc.config.hardware.nmi_masked) = (true, masked);
        assert_eq!(pc.boot().unwrap().rtc_error, None);
        pc.platform().set_nmi_masked(true);
        assert_eq!(pc.rtc(|rtc| rtc.readtodr()), Ok(utc(&time)));
    }
}

#[test]
fn a_hypervisors_rtc_that_has_the_nmi_bit_keeps_nmi_masked() {
    let mut pc = with_processor(b"Genu", GUEST);
    pc.config.hardware.nmi_masked = true;
    assert_eq!(pc.boot().unwrap().rtc_error, None);
    assert!(pc.chips().rtc.selected.iter().all(|index| index & 0x80 != 0));
}

#[test]
fn such_an_rtc_is_followed_through_noon_once_the_morning_has_been_seen() {
    let pc = cloud_hypervisor("2024-06-01T11:59:00Z");
    pc.boot().unwrap();
    pc.rtc(|rtc| rtc.set_sync(EVERY_30_S)).unwrap();
    pc.run(3800.0);
    assert_near(pc.error(), 0.0, 0.06);
    assert_eq!(*pc.warnings.borrow(), []);
}

#[test]
fn a_true_twelve_hour_rtc_with_no_periodic_rate_is_not_taken_for_noon_at_midnight() {
    let pc = Pc::new("2024-06-01T23:59:50Z");
    pc.chips().rtc.set_format(0);
    pc.chips().rtc.registers[A] = 0x20;
    assert_eq!(pc.boot().unwrap().rtc_error, None);
    pc.run(20.0);
    assert_eq!(pc.rtc(|rtc| rtc.readtodr()), Err(RtcError::Ambiguous));
}

#[test]
fn the_kernel_reaches_the_bytes_of_the_cmos_that_are_not_the_clocks() {
    let mut pc = Pc::new(NOON);
    pc.config.hardware.nmi_masked = true;
    assert_eq!(pc.platform().write_cmos(0x0f, 0x0a), Err(Error::NotStarted));
    assert!(pc.chips().rtc.selected.is_empty());
    pc.boot().unwrap();
    for register in 0..=u8::MAX {
        let is_spare = (0x0e..0x80).contains(&register) && register != 0x32;
        let expected = if is_spare { Ok(!register) } else { Err(Error::CmosRegister) };
        assert_eq!(pc.platform().write_cmos(register, !register), expected.map(drop));
        assert_eq!(pc.platform().read_cmos(register), expected);
    }
    assert_eq!(pc.chips().rtc.registers[0x0f], 0xf0);
    assert!(pc.chips().rtc.selected.iter().all(|index| index & 0x80 != 0));
    assert_eq!(pc.rtc(|rtc| rtc.readtodr()), Ok(utc(NOON)));
    pc.chips().rtc.absent = true;
    assert_eq!(pc.platform().read_cmos(0x0f), Err(Error::Rtc(RtcError::Absent)));
}
