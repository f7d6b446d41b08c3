//! The status screen of a PC without a serial port, read from pictures of it.

use embedded_graphics::{
    image::GetPixel,
    mono_font::iso_8859_1::FONT_9X18 as FONT,
    prelude::{OriginDimensions, Point},
};
use std::collections::HashMap;
use syncclock_tests::{
    Counter, Firmware, Guest, Machine, Monitor, assert_contains, eventually, kernel,
    real_time_kernel, test_guest,
};

const WIDTH: usize = FONT.character_size.width as usize;
const HEIGHT: usize = FONT.character_size.height as usize;

struct Screen {
    monitor: Monitor,
    _guest: Guest,
}

impl Screen {
    fn of(machine: Machine) -> Self {
        let (machine, monitor) = Monitor::attach(machine.without_console());
        Self { monitor, _guest: machine.start().unwrap() }
    }

    /// Waits until the whole screen is legible and `wanted` holds, and returns its text.
    #[track_caller]
    fn when(&self, wanted: impl Fn(&str) -> bool) -> String {
        eventually(|| match read(&self.monitor.screendump()) {
            text if !text.contains(char::REPLACEMENT_CHARACTER) && wanted(&text) => Ok(text),
            text => Err(text),
        })
    }
}

/// The lit pixels of the character at that place in a picture.
fn shape(column: usize, row: usize, lit: impl Fn(usize, usize) -> bool) -> Vec<bool> {
    (0..WIDTH * HEIGHT)
        .map(|at| lit(column * WIDTH + at % WIDTH, row * HEIGHT + at / WIDTH))
        .collect()
}

/// The text in a PPM picture. What is not a character of the font comes out as U+FFFD.
fn read(picture: &[u8]) -> String {
    let per_row = FONT.image.size().width as usize / WIDTH;
    let in_font = |x, y| FONT.image.pixel(Point::new(x as i32, y as i32)).unwrap().is_on();
    let glyph = |character| {
        let index = FONT.glyph_mapping.index(character);
        (shape(index % per_row, index / per_row, in_font), character)
    };
    let glyphs: HashMap<_, _> = (' '..='~').chain(['±', 'µ']).map(glyph).collect();

    let parts: Vec<_> = picture.splitn(5, u8::is_ascii_whitespace).collect();
    let [width, height] =
        [1, 2].map(|at| str::from_utf8(parts[at]).unwrap().parse::<usize>().unwrap());
    let lit = |x, y| parts[4][3 * (y * width + x)] != 0;
    let line = |row| {
        let character = |column| glyphs.get(&shape(column, row, lit)).unwrap_or(&'\u{fffd}');
        (0..width / WIDTH).map(character).collect::<String>().trim().to_owned() + "\n"
    };
    (0..height / HEIGHT).map(line).collect()
}

/// The words after `name` in the row that starts with it.
fn row<'a>(screen: &'a str, name: &str) -> Vec<&'a str> {
    let row = screen.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix("  "));
    row.unwrap_or_default().split_whitespace().collect()
}

#[test]
fn under_the_bios_it_shows_the_counters_rates() {
    let screen = Screen::of(kernel().rtc("2031-07-04T12:00:00"));
    let text = screen.when(|text| text.contains("2031-07-04T1") && !text.contains("T12:0"));
    print!("{text}");
    assert!(!text.contains("warning"));
    // On virtual time no chip drifts from another. The frequencies are those of their manuals.
    for (name, hertz) in
        [("PIT", 1_193_182.), ("TSC", 1e9), ("HPET", 1e8), ("PM timer", 3_579_545.)]
    {
        let figures: Vec<f64> = row(&text, name).iter().filter_map(|it| it.parse().ok()).collect();
        assert!((figures[0] / hertz - 1.).abs() < 1e-5, "{name}");
        assert!(figures.len() == 3 && figures[1..].iter().all(|ppm| ppm.abs() < 10.), "{name}");
    }
}

#[test]
fn under_uefi_it_shows_the_running_time_and_a_warning() {
    let machine = real_time_kernel().firmware(Firmware::Uefi).rtc("2031-07-04T12:00:00");
    let screen = Screen::of(machine.model("q35,pit=off").counter(Counter::Pit));
    let first = screen.when(|text| text.contains("2031-07-04T12:0") && text.contains("in use"));
    assert_contains(&first, "warning: this machine has no working PIT");
    screen.when(|text| row(text, "UTC") > row(&first, "UTC"));
}

#[test]
fn it_shows_a_panics_message() {
    Screen::of(test_guest("panic"))
        .when(|text| text.contains("kernel panicked") && text.contains("on purpose"));
}
