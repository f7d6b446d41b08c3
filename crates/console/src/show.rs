//! Values as the console prints them.

use core::fmt;

use syncclock::zone::Zone;
use syncclock::{DateTime, Instant};

/// Seconds as `[-]h:mm:ss`. Honours the `+` flag.
pub struct Hms(pub i32);

impl fmt::Display for Hms {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = match self.0 {
            ..0 => "-",
            _ if f.sign_plus() => "+",
            _ => "",
        };
        let seconds = self.0.unsigned_abs();
        write!(f, "{sign}{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
    }
}

/// A clock face's reading, to the second and without an offset.
pub struct Wall(pub Instant);

impl fmt::Display for Wall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Ok(wall) = DateTime::from_instant(self.0) else { return self.0.fmt(f) };
        let ((year, month, day), (hour, minute, second)) = (wall.date(), wall.time());
        write!(f, "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
    }
}

/// A value, with the formatter's precision, or the words that stand in for it.
pub struct Or<T>(pub Option<T>, pub &'static str);

impl<T: fmt::Display> fmt::Display for Or<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(value) => value.fmt(f),
            None => f.write_str(self.1),
        }
    }
}

/// The names of the bits that are set.
pub fn bits<T>(names: impl Iterator<Item = (&'static str, T)>) -> impl fmt::Display {
    let names: heapless::Vec<_, 32> = names.map(|(name, _)| name).collect();
    fmt::from_fn(move |f| names.iter().try_for_each(|name| write!(f, " {name}")))
}

/// `Europe/Paris (CET-1CEST)`, or for a zone without a name its string alone.
pub fn zone_title(zone: &Zone, name: Option<&str>) -> impl fmt::Display {
    fmt::from_fn(move |f| match name {
        Some(name) => write!(f, "{name} ({zone})"),
        None => write!(f, "{zone}"),
    })
}

pub fn on_off(on: bool) -> &'static str {
    if on { "on" } else { "off" }
}

/// The first spelling that `choices` gives `value`.
pub fn name_of<T: PartialEq>(choices: &[(&'static str, T)], value: T) -> &'static str {
    let spellings = choices.iter().find(|(_, choice)| *choice == value).map(|(name, _)| name);
    spellings.and_then(|name| name.split('|').next()).unwrap_or("other")
}
