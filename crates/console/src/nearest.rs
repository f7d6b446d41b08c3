//! Finding the zone's name that somebody meant.

/// Text is compared up to this many bytes. The longest name in tzdata has 32.
const LONGEST: usize = 48;

type Folded = heapless::Vec<u8, LONGEST>;

/// Letter case does not matter, and a space or a backslash stands for what a name has there.
fn folded(text: &str) -> impl Iterator<Item = u8> {
    text.bytes().map(|byte| match byte {
        b' ' => b'_',
        b'\\' => b'/',
        _ => byte.to_ascii_lowercase(),
    })
}

pub fn is_same(name: &str, typed: &str) -> bool {
    folded(name).eq(folded(typed))
}

/// Up to three of `names` that are like `typed`, the nearest first.
pub fn nearest<'a>(names: impl Iterator<Item = &'a str>, typed: &str) -> [Option<&'a str>; 3] {
    let fold = |text| folded(text).take(LONGEST).collect::<Folded>();
    let (typed, mut best) = (folded(typed).take(LONGEST).collect::<Folded>(), [None; 3]);
    for name in names {
        let mut found = remoteness(&fold(name), &typed).map(|score| (score, name));
        for place in &mut best {
            if found.is_some() && (place.is_none() || found < *place) {
                core::mem::swap(place, &mut found);
            }
        }
    }
    // Beside a good match, a poor one is only noise.
    let limit = best[0].map_or(0, |((edits, _), _)| edits + 1);
    best.map(|found| found.filter(|&((edits, _), _)| edits <= limit).map(|(_, name)| name))
}

/// How unlike a name the text is, unless it is too unlike. People know the city better than the
/// region that it is filed under, so the city comes first.
fn remoteness(name: &[u8], typed: &[u8]) -> Option<(usize, usize)> {
    let (city, typed_city) = (last_part(name), last_part(typed));
    let (edits, allowed) = (distance(city, typed_city), typed_city.len().div_ceil(3));
    let is_part =
        typed_city.len() >= 3 && name.windows(typed_city.len()).any(|it| it == typed_city);
    let score = if is_part { edits.min(2) } else { Some(edits).filter(|&it| it <= allowed)? };
    Some((score, distance(name, typed)))
}

fn last_part(name: &[u8]) -> &[u8] {
    name.rsplit(|&byte| byte == b'/').find(|part| !part.is_empty()).unwrap_or_default()
}

/// Levenshtein's distance: the fewest bytes to insert, delete or replace.
fn distance(from: &[u8], to: &[u8]) -> usize {
    let mut row: [usize; LONGEST + 1] = core::array::from_fn(|length| length);
    for (done, &old) in from.iter().enumerate() {
        let mut diagonal = core::mem::replace(&mut row[0], done + 1);
        for (at, &new) in to.iter().enumerate() {
            let cost = (diagonal + usize::from(old != new)).min(row[at].min(row[at + 1]) + 1);
            diagonal = core::mem::replace(&mut row[at + 1], cost);
        }
    }
    row[to.len()]
}
