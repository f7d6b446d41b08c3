//! What CPUID says of the TSC.

use syncclock::Frequency;
use syncclock::system::Calibration;

use crate::hardware::{Hardware, is_guest};

const CRYSTAL: u32 = 0x15;
const BASE_FREQUENCY: u32 = 0x16;
const HYPERVISOR_TIMING: u32 = 0x4000_0010;
const POWER_MANAGEMENT: u32 = 0x8000_0007;

/// A leaf, or zeros if it is beyond the last of its range, where Intel's answer with another leaf.
fn leaf(hardware: &impl Hardware, leaf: u32) -> [u64; 4] {
    let range = leaf & 0xffff_0000;
    let [last, ..] = hardware.cpuid(range);
    if (leaf..=range | 0xffff).contains(&last) {
        hardware.cpuid(leaf).map(u64::from)
    } else {
        [0; 4]
    }
}

/// Whether the TSC keeps its rate in every power state.
pub(super) fn is_invariant(hardware: &impl Hardware) -> bool {
    leaf(hardware, POWER_MANAGEMENT)[3] & 1 << 8 != 0
}

/// The TSC's frequency. A hypervisor's word comes first, since it may scale the host's TSC.
pub(super) fn frequency(hardware: &impl Hardware) -> Option<(Frequency, Calibration)> {
    let kilohertz = if is_guest(hardware) { leaf(hardware, HYPERVISOR_TIMING)[0] } else { 0 };
    let [denominator, numerator, crystal, _] = leaf(hardware, CRYSTAL);
    let figures = [
        (kilohertz * 1000, Calibration::Hypervisor),
        ((crystal * numerator).checked_div(denominator).unwrap_or(0), Calibration::Cpuid),
    ];
    let (hertz, source) = figures.into_iter().find(|&(hertz, _)| is_plausible(hertz))?;
    Some((Frequency::from_hz(hertz), source))
}

/// The processor's base frequency, as it is sold. The TSC's may be half a percent from that.
pub(super) fn base_frequency(hardware: &impl Hardware) -> Option<Frequency> {
    let hertz = (leaf(hardware, BASE_FREQUENCY)[0] & 0xffff) * 1_000_000;
    is_plausible(hertz).then(|| Frequency::from_hz(hertz))
}

pub(super) fn is_plausible(hertz: u64) -> bool {
    (1_000_000..50_000_000_000).contains(&hertz)
}
