//! The parts that can be left out of the C library.

use clap::ValueEnum;

/// A feature of `syncclock-capi`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Feature {
    /// The system calls, Mills' calls and readtodr; netware, guardian and process go with them
    Calls,
    /// NetWare's calls
    Netware,
    /// Guardian's calls
    Guardian,
    /// A process's timers, CPU clocks and timed waits
    Process,
    /// Network time
    Network,
    /// Local time; netware goes with it
    Zones,
    /// The list of leap seconds
    LeapTable,
    /// Writing and following the RTC, and suspend; zones, gps and hypervisor go with it
    RtcSync,
    /// A PC's GPS receiver
    Gps,
    /// A PC's TSC and PM timer, and a tick of your own; hpet and hypervisor go with them
    Tsc,
    /// A PC's HPET
    Hpet,
    /// The clocks of KVM and Hyper-V
    Hypervisor,
}

impl Feature {
    /// The names of those that stay, when these and all that need them are left out.
    pub fn names_without(left_out: &[Self]) -> Vec<String> {
        let kept = Self::value_variants().iter().filter(|it| it.can_do_without(left_out));
        kept.filter_map(|it| Some(it.to_possible_value()?.get_name().into())).collect()
    }

    fn can_do_without(self, left_out: &[Self]) -> bool {
        let needs: &[Self] = match self {
            Self::Netware => &[Self::Calls, Self::Zones],
            Self::Guardian | Self::Process => &[Self::Calls],
            Self::Zones | Self::Gps => &[Self::RtcSync],
            Self::Hpet => &[Self::Tsc],
            Self::Hypervisor => &[Self::RtcSync, Self::Tsc],
            _ => &[],
        };
        !left_out.contains(&self) && needs.iter().all(|it| it.can_do_without(left_out))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::root;

    /// The features that the manifest lists under `name`, and those that they bring.
    fn brought_by(manifest: &str, name: &str) -> Vec<String> {
        let list = manifest.split_once(&format!("\n{name} = [")).unwrap().1.split(']').next();
        let own = list.unwrap().split('"').skip(1).step_by(2).filter(|it| !it.contains(['/', ':']));
        own.flat_map(|it| [vec![it.into()], brought_by(manifest, it)].concat()).collect()
    }

    #[test]
    fn each_of_cargos_features_can_be_left_out_and_takes_only_what_needs_it() {
        let manifest = std::fs::read_to_string(root().join("crates/capi/Cargo.toml")).unwrap();
        for name in brought_by(&manifest, "full") {
            let mut kept = Feature::names_without(&[]);
            kept.retain(|it| *it != name && !brought_by(&manifest, it).contains(&name));
            assert_eq!(Feature::names_without(&[Feature::from_str(&name, false).unwrap()]), kept);
        }
    }
}
