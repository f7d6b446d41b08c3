//! The host's time zones and leap table, packed for our kernel.

use anyhow::{Context, Result, ensure};
use std::{
    collections::BTreeMap,
    env,
    fs::{self, File},
    io::Read,
    path::{Path, PathBuf},
};
use syncclock::zone::Zone;
use syncclock_console::Tzdata;

/// The host's own zone, which our kernel knows as `localtime`.
const LOCALTIME: &str = "/etc/localtime";
/// A name has up to three parts, as in `America/Argentina/Salta`.
const DEPTH: usize = 3;
/// The most that the files may take together. tzdata's take half a MiB.
const LIMIT: usize = 4 << 20;

/// Where the C library looks for zones.
fn directory() -> PathBuf {
    env::var_os("TZDIR").filter(|it| !it.is_empty()).unwrap_or("/usr/share/zoneinfo".into()).into()
}

/// The archive of the host's files, for [`Tzdata::split`]. A host without tzdata gives an empty one.
/// The files are not checked here, so a damaged one troubles only those who ask for it.
pub fn archive() -> Result<Vec<u8>> {
    let directory = directory();
    let mut paths = vec![
        ("localtime".to_owned(), PathBuf::from(LOCALTIME)),
        (Tzdata::LEAP_TABLE.to_owned(), directory.join(Tzdata::LEAP_TABLE)),
    ];
    list_zones(&directory, "", DEPTH, &mut paths);
    paths.sort();

    let (mut names_of, mut total) = (BTreeMap::<_, Vec<_>>::new(), 0);
    for (name, path) in paths.iter().filter(|(_, path)| path.is_file()) {
        let contents = read(path)?;
        total += if names_of.contains_key(&contents) { 0 } else { contents.len() };
        ensure!(total <= LIMIT, "the zones in {} take over 4 MiB", directory.display());
        names_of.entry(contents).or_default().push(name.as_str());
    }
    let files: Vec<_> = names_of.iter().map(|(file, names)| (names.join(" "), file)).collect();
    let mut archive = Vec::new();
    Tzdata::pack(files.iter().map(|(names, file)| (names.as_str(), file.as_slice())), &mut archive);
    Ok(archive)
}

/// Every part of a zone's name begins with a capital. That leaves out tzdata's tables, and its
/// copies under `posix` and `right`.
fn list_zones(directory: &Path, region: &str, depth: usize, paths: &mut Vec<(String, PathBuf)>) {
    for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
        let part = entry.file_name().to_string_lossy().into_owned();
        if !part.starts_with(char::is_uppercase) || part.contains(char::is_whitespace) {
            continue;
        }
        if !entry.path().is_dir() {
            paths.push((format!("{region}{part}"), entry.path()));
        } else if depth > 1 {
            list_zones(&entry.path(), &format!("{region}{part}/"), depth - 1, paths);
        }
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let mut contents = Vec::new();
    File::open(path)
        .and_then(|file| file.take(LIMIT as u64 + 1).read_to_end(&mut contents))
        .with_context(|| format!("cannot read {}", path.display()))?;
    Ok(contents)
}

/// The zone that the host's `date` prints in. As for `date`, one that cannot be read is UTC.
pub fn host_zone() -> Zone {
    let setting = env::var("TZ").unwrap_or(LOCALTIME.into());
    let file = read(&directory().join(setting.trim_start_matches(':'))).ok();
    let zone = file.map_or_else(|| setting.parse(), |file| Zone::from_tzif(file.leak()));
    zone.unwrap_or_default()
}
