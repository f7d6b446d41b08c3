//! The screen, for a machine whose serial port nobody watches: a page of status, the latest warnings
//! below it, and a panic's message.

pub use crate::machine::display::{COLUMNS, Ink};
use crate::machine::display::{Display, ROWS};
use bootloader_api::info::FrameBuffer;
use core::fmt::{self, Write};
use heapless::{HistoryBuf, String};
use spin::{Once, mutex::SpinMutex};

/// The rows of the page.
pub const PAGE_ROWS: usize = 16;

/// The text of a row. Each character of the font is at most two bytes of UTF-8.
type Row = String<{ 2 * COLUMNS }>;

/// Interrupt handlers do not take this lock.
static SCREEN: Once<SpinMutex<Screen>> = Once::new();

struct Screen {
    display: Display,
    messages: HistoryBuf<(Ink, Row), { ROWS - PAGE_ROWS }>,
}

/// Takes over the framebuffer. Until then nothing is drawn.
pub(crate) fn open(framebuffer: FrameBuffer) {
    let display = Display::new(framebuffer);
    SCREEN.call_once(|| SpinMutex::new(Screen { display, messages: HistoryBuf::new() }));
}

/// Whether there is a screen.
pub fn is_open() -> bool {
    SCREEN.is_completed()
}

/// Draws a page, from the top down.
#[derive(Debug, Default)]
pub struct Page {
    row: usize,
}

impl Page {
    /// Adds a line, in as many rows as it needs and the page has.
    pub fn line(&mut self, ink: Ink, text: fmt::Arguments) {
        wrap(text, |text| {
            if let Some(screen) = SCREEN.get().filter(|_| self.row < PAGE_ROWS) {
                screen.lock().display.show(self.row, ink, text);
                self.row += 1;
            }
        });
    }

    /// Blanks the rest of the page.
    pub fn finish(mut self) {
        (self.row..PAGE_ROWS).for_each(|_| self.line(Ink::Plain, format_args!("")));
    }
}

/// Adds a message below the page, where the oldest make room for it.
pub fn post(ink: Ink, message: fmt::Arguments) {
    let Some(screen) = SCREEN.get() else { return };
    let Screen { display, messages } = &mut *screen.lock();
    wrap(message, |text| messages.write((ink, text.try_into().unwrap_or_default())));
    for (row, (ink, text)) in (PAGE_ROWS..).zip(messages.oldest_ordered()) {
        display.show(row, *ink, text);
    }
}

/// Breaks `text` into rows, between words where it can. Beyond 1 KiB it is cut short.
fn wrap(text: fmt::Arguments, mut row: impl FnMut(&str)) {
    let mut whole = String::<1024>::new();
    let _ = whole.write_fmt(text);
    for mut line in whole.split('\n') {
        while let Some((limit, next)) = line.char_indices().nth(COLUMNS) {
            let space = line[..limit + next.len_utf8()].rfind(' ').filter(|&at| at > 0);
            let (head, rest) = line.split_at(space.unwrap_or(limit));
            row(head);
            line = rest.trim_start();
        }
        row(line);
    }
}

/// Takes the screen from whoever holds it.
///
/// # Safety
/// The holder must never run again.
pub(crate) unsafe fn seize() {
    if let Some(screen) = SCREEN.get() {
        // SAFETY: the caller's promise.
        unsafe { screen.force_unlock() };
    }
}
