//! The battery-backed clock. `cmos` is the chip, and [`syncclock::rtc`] has the policy.

mod cmos;
mod face;
