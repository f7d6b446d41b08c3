//! Lengths of time, and how the summaries say them.

pub const MINUTE: f64 = 60.0;
pub const HOUR: f64 = 3600.0;
pub const DAY: f64 = 86_400.0;

/// When something happened, in the unit that suits.
pub fn after(seconds: Option<f64>) -> String {
    match seconds {
        None => "never".into(),
        Some(seconds) if seconds < 2.0 * HOUR => {
            format!("after {seconds:.0} s ({:.1} min)", seconds / MINUTE)
        }
        Some(seconds) if seconds < 2.0 * DAY => format!("after {:.2} h", seconds / HOUR),
        Some(seconds) => format!("after {:.2} days", seconds / DAY),
    }
}

pub fn micros(seconds: f64) -> String {
    format!("{:.3} µs", seconds * 1e6)
}
