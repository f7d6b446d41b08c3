//! The clocks that hypervisors keep for their guests. Each is a formula, in a shared page, that
//! turns the TSC into time, and that is rewritten when the guest moves to another host.

#[cfg(not(feature = "hypervisor"))]
mod absent;
#[cfg(feature = "hypervisor")]
mod clock;
#[cfg(feature = "hypervisor")]
mod hyper_v;
#[cfg(feature = "hypervisor")]
mod kvm;
#[cfg(feature = "hypervisor")]
mod page;

#[cfg(not(feature = "hypervisor"))]
pub(crate) use absent::Hypervisor;
#[cfg(feature = "hypervisor")]
pub(crate) use clock::Hypervisor;
