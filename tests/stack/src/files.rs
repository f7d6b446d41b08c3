//! A zone's file and a leap table, each with something to say at the scene's midnight.

use core::hint::black_box;

use syncclock::LeapTable;
use syncclock::zone::Zone;

use crate::paint::measure;

/// Daylight saving from 2016-03-13T09:00Z to 2017-01-01T00:00Z. The closing rule takes over there.
const ZONE: &[u8] = b"\
    TZif2\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
    TZif2\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x02\0\0\0\x02\0\0\0\x08\
    \0\0\0\0\x56\xe5\x2c\x10\0\0\0\0\x58\x68\x46\x80\x01\0\
    \xff\xff\x9d\x90\0\0\xff\xff\xab\xa0\x01\x04MST\0MDT\0\
    \nMST7MDT,M3.2.0,J365/18\n";

const LEAPS: &[u8] = b"#@ 3991593600\n3644697600 36\n3692217600 37\n#h 0e2ee97b 8f0b9935 05bdca59 b5a2a230 88b14b66\n";

pub fn zone() -> Zone {
    measure!("Zone::from_tzif", Zone::from_tzif(black_box(ZONE))).unwrap()
}

pub fn leap_table() -> LeapTable {
    measure!("LeapTable::parse", LeapTable::parse(black_box(LEAPS))).unwrap()
}
