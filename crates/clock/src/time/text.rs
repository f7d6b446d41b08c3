//! Printing to a width. `Formatter::pad` would take the precision for the most characters to show.

use core::fmt::{self, Alignment, Write};

/// Prints a number with `places` of `decimals`.
pub(super) fn pad_decimal(
    f: &mut fmt::Formatter<'_>,
    negative: bool,
    whole: u64,
    decimals: u64,
    places: usize,
) -> fmt::Result {
    let sign = match (negative, f.sign_plus()) {
        (true, _) => "-",
        (false, true) => "+",
        (false, false) => "",
    };
    let rest = sign.len() + places + usize::from(places > 0);
    let digits =
        if f.sign_aware_zero_pad() { f.width().unwrap_or(0).saturating_sub(rest) } else { 0 };
    pad(f, Alignment::Right, &|out| {
        write!(out, "{sign}{whole:0digits$}")?;
        if places == 0 { Ok(()) } else { write!(out, ".{decimals:0places$}") }
    })
}

/// Prints ASCII text within the formatter's width, with this alignment if it names none.
pub(super) fn pad(
    f: &mut fmt::Formatter<'_>,
    usual: Alignment,
    text: &dyn Fn(&mut dyn Write) -> fmt::Result,
) -> fmt::Result {
    /// What is left of the width.
    struct Room(usize);

    impl Write for Room {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0 = self.0.saturating_sub(text.len());
            Ok(())
        }
    }

    let mut room = Room(f.width().unwrap_or(0));
    if room.0 > 0 {
        text(&mut room)?;
    }
    let before = match f.align().unwrap_or(usual) {
        Alignment::Left => 0,
        Alignment::Center => room.0 / 2,
        Alignment::Right => room.0,
    };
    (0..before).try_for_each(|_| f.write_char(f.fill()))?;
    text(f)?;
    (before..room.0).try_for_each(|_| f.write_char(f.fill()))
}
