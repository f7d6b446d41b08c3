//! The framebuffer, as rows of text.

use bootloader_api::info::{FrameBuffer, FrameBufferInfo, PixelFormat};
use core::{convert::Infallible, iter};
use embedded_graphics::{
    mono_font::{MonoFont, MonoTextStyleBuilder, iso_8859_1::FONT_9X18},
    pixelcolor::Rgb888,
    prelude::*,
    text::{Baseline, Text},
};

/// The characters in a row.
pub const COLUMNS: usize = 80;
/// The rows.
pub const ROWS: usize = 24;

const FONT: MonoFont = FONT_9X18;
/// The blank characters on each side.
const BORDER: u32 = 1;

/// The colour of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ink {
    /// Grey, for labels and remarks.
    Dim,
    /// White.
    Plain,
    /// Yellow.
    Warning,
    /// Red.
    Fatal,
}

/// A framebuffer, and the text that is on it.
pub struct Display {
    pixels: Pixels,
    shown: [[(char, Ink); COLUMNS]; ROWS],
}

impl Display {
    /// Clears away what the bootloader has left.
    pub fn new(framebuffer: FrameBuffer) -> Self {
        let (info, bytes) = (framebuffer.info(), framebuffer.into_buffer());
        bytes.fill(0);
        let page = Size::new(COLUMNS as u32 + 2 * BORDER, ROWS as u32 + 2 * BORDER)
            .component_mul(FONT.character_size);
        let scale = (info.width / page.width as usize).min(info.height / page.height as usize);
        let pixels = Pixels { bytes, info, scale: scale.max(1) };
        Self { pixels, shown: [[(' ', Ink::Plain); COLUMNS]; ROWS] }
    }

    /// Makes `row` show as much of `text` as fits. A real framebuffer is slow, so only the characters
    /// that change are drawn.
    pub fn show(&mut self, row: usize, ink: Ink, text: &str) {
        let colour = match ink {
            Ink::Dim => Rgb888::new(150, 150, 150),
            Ink::Plain => Rgb888::WHITE,
            Ink::Warning => Rgb888::new(255, 210, 0),
            Ink::Fatal => Rgb888::new(255, 80, 80),
        };
        let style = MonoTextStyleBuilder::new().font(&FONT).text_color(colour);
        let style = style.background_color(Rgb888::BLACK).build();
        let text = text.chars().chain(iter::repeat(' '));
        for ((shown, character), column) in self.shown[row].iter_mut().zip(text).zip(BORDER..) {
            let cell = (character, if character == ' ' { Ink::Plain } else { ink });
            if core::mem::replace(shown, cell) != cell {
                let at = Size::new(column, BORDER + row as u32).component_mul(FONT.character_size);
                let mut bytes = [0; 4];
                let glyph = character.encode_utf8(&mut bytes);
                let Ok(_) = Text::with_baseline(glyph, Point::zero() + at, style, Baseline::Top)
                    .draw(&mut self.pixels);
            }
        }
    }
}

struct Pixels {
    bytes: &'static mut [u8],
    info: FrameBufferInfo,
    /// The side of the square that stands for one of the font's pixels.
    scale: usize,
}

impl Pixels {
    fn set(&mut self, x: usize, y: usize, colour: Rgb888) {
        let FrameBufferInfo { width, height, stride, bytes_per_pixel, pixel_format, .. } =
            self.info;
        let (red, green, blue) = (colour.r(), colour.g(), colour.b());
        let channels = match pixel_format {
            PixelFormat::Rgb => [red, green, blue, 0],
            PixelFormat::Bgr => [blue, green, red, 0],
            // Grey is legible in any layout.
            _ => [red; 4],
        };
        if x < width && y < height {
            let pixel = self.bytes.iter_mut().skip((y * stride + x) * bytes_per_pixel);
            pixel.take(bytes_per_pixel).zip(channels).for_each(|(byte, value)| *byte = value);
        }
    }
}

impl OriginDimensions for Pixels {
    fn size(&self) -> Size {
        Size::new(self.info.width as u32, self.info.height as u32) / self.scale as u32
    }
}

impl DrawTarget for Pixels {
    type Color = Rgb888;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Rgb888>>>(
        &mut self,
        pixels: I,
    ) -> Result<(), Infallible> {
        let scale = self.scale;
        let square = |at: i32| at as usize * scale..(at as usize + 1) * scale;
        for Pixel(point, colour) in pixels {
            for y in square(point.y) {
                square(point.x).for_each(|x| self.set(x, y, colour));
            }
        }
        Ok(())
    }
}
