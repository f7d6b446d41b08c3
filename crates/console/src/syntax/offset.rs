//! What says which clock a time was read from: an offset from UTC, or a zone's abbreviation.

use core::ffi::CStr;

use syncclock::Instant;
use syncclock::zone::Zone;

use super::Args;
use crate::Error;

/// The words that a command may have after its time.
const KEYWORDS: &str = "nortc|tuid";

/// What stands after a time of day.
#[derive(Clone, Copy)]
pub enum Marker<'a> {
    /// Seconds east of UTC.
    Offset(i32),
    Abbreviation(&'a str),
}

impl Marker<'_> {
    /// Seconds east of UTC, for a clock that shows `wall`. The same letters mean different zones in
    /// different countries, so only those of `zone` are known.
    pub fn resolve(self, wall: Instant, zone: &Zone) -> Result<i32, Error> {
        let name = match self {
            Self::Offset(seconds) => return Ok(seconds),
            Self::Abbreviation(name) => name,
        };
        let readings = [zone.to_utc(wall), zone.to_utc_near(wall, Instant::from_unix(i64::MAX))];
        let in_force = readings.map(|utc| (zone.name_at(utc), zone.offset_at(utc)));
        let fields = zone.fields(readings[0]);
        let [standard, daylight] = fields.tzname.map(|start| {
            let text = CStr::from_bytes_until_nul(&fields.timezone_string[start.into()..]);
            text.unwrap_or_default().to_str().unwrap_or_default()
        });
        let east = -fields.timezone_offset;
        let out_of_season = [(standard, east), (daylight, east + fields.daylight_offset)];
        let mut known = in_force.into_iter().chain(out_of_season);
        let found = known.find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|(_, offset)| offset).ok_or_else(|| Error::Abbreviation(name.into()))
    }
}

impl<'a> Args<'a> {
    /// `Z`, `UTC`, an offset, `GMT+0100`, or what may be an abbreviation.
    pub(super) fn marker(&mut self) -> Option<Marker<'a>> {
        let is_utc = self.accept("Z|UTC|UT|GMT");
        let offset = self.attempt(Self::offset);
        if offset.is_some() || is_utc {
            // Mail headers and JavaScript add the zone's name in brackets.
            let comment = self.0.starts_with('(').then(|| self.0.find(')')).flatten();
            self.take(comment.map_or(0, |end| end + 1));
            return Some(Marker::Offset(offset.unwrap_or(0)));
        }
        let length = self.0.bytes().take_while(u8::is_ascii_alphabetic).count();
        let is_name = length > 0 && !{ *self }.accept(KEYWORDS);
        is_name.then(|| Marker::Abbreviation(self.take(length)))
    }

    /// The offset that ends a time, if one does. An unknown word in small letters is not taken for
    /// an abbreviation, and is left.
    pub(super) fn final_offset(
        &mut self,
        wall: Instant,
        zone: &Zone,
    ) -> Result<Option<i32>, Error> {
        let offset = self.attempt(|args| {
            let marker = args.marker()?;
            let offset = marker.resolve(wall, zone);
            let is_word =
                matches!(marker, Marker::Abbreviation(it) if !it.contains(char::is_uppercase));
            (offset.is_ok() || !is_word).then_some(offset)
        });
        offset.transpose()
    }

    /// `±hh`, `±hh:mm` or `±hhmm`, in seconds east of UTC.
    fn offset(&mut self) -> Option<i32> {
        let sign = self.pick(&[("+", 1), ("-", -1)])?;
        let (hours, minutes) = match self.digits(4..=4) {
            Some(both) => (both as i32 / 100, both as i32 % 100),
            None => (self.small()?.into(), self.field(":").unwrap_or(0).into()),
        };
        (hours < 24 && minutes < 60).then_some(sign * (hours * 60 + minutes) * 60)
    }
}
