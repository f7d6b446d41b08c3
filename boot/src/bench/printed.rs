//! What a benchmark's guest prints.

/// The name and the number of each line of the form `name=number`.
pub fn costs(printed: &str) -> impl Iterator<Item = (&str, u32)> {
    printed
        .lines()
        .filter_map(|line| line.split_once('='))
        .filter_map(|(name, cost)| Some((name, cost.parse().ok()?)))
}
