//! Offset above frequency, as SVG.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::{Report, Sample};

const SIZE: (u32, u32) = (880, 560);
/// Okabe and Ito's palette, which survives colour blindness.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
/// A long trace is drawn as the least and greatest value in each of so many columns.
const COLUMNS: usize = 400;

/// Units and their sizes, smallest first.
type Units = &'static [(&'static str, f64)];
const TIME: Units = &[("seconds", 1.0), ("minutes", 60.0), ("hours", 3600.0), ("days", 86_400.0)];
const OFFSET: Units = &[("ns", 1e-9), ("µs", 1e-6), ("ms", 1e-3), ("s", 1.0)];
const FREQUENCY: Units = &[("ppb", 1e-9), ("ppm", 1e-6)];

struct Axis {
    unit: &'static str,
    size: f64,
    range: Range<f64>,
}

impl Axis {
    /// Spans `values`, in the largest unit of which they reach three.
    fn fitting(values: impl Iterator<Item = f64>, units: Units, margin: f64) -> Self {
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)));
        let fits = units.iter().rfind(|(_, size)| high.max(-low) >= 3.0 * size);
        let &(unit, size) = fits.unwrap_or(&units[0]);
        let margin = ((high - low) / size).max(1.0) * margin;
        Self { unit, size, range: low / size - margin..high / size + margin }
    }
}

impl Report {
    /// A plot of every trace's offset and frequency.
    pub fn to_svg(&self, title: &str) -> anyhow::Result<String> {
        let mut svg = String::new();
        {
            let page = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
            page.fill(&WHITE)?;
            let body = page.margin(12, 0, 0, 0).titled(title, ("sans-serif", 20))?;
            let (upper, lower) = body.split_vertically(55.percent());
            self.draw(&upper, "Offset", OFFSET, |sample| sample.offset, true)?;
            self.draw(&lower, "Frequency error", FREQUENCY, |sample| sample.frequency, false)?;
            page.present()?;
        }
        Ok(svg)
    }

    fn draw(
        &self,
        area: &DrawingArea<SVGBackend, Shift>,
        name: &str,
        units: Units,
        value: fn(&Sample) -> f64,
        is_upper: bool,
    ) -> anyhow::Result<()> {
        let samples = || self.traces.iter().flat_map(|trace| &trace.samples);
        let start = samples().next().map_or(0.0, |sample| sample.time.floor());
        let x = Axis::fitting(samples().map(|sample| sample.time).chain([start]), TIME, 0.002);
        let y = Axis::fitting(samples().map(value).chain([0.0]), units, 0.06);
        // Traces end near zero, so the legend goes to the side that is further from it.
        let corner = match y.range.end < -y.range.start / 2.0 {
            true => SeriesLabelPosition::LowerRight,
            false => SeriesLabelPosition::UpperRight,
        };
        let mut chart = ChartBuilder::on(area)
            .margin(10)
            .margin_right(24)
            .x_label_area_size(if is_upper { 20 } else { 44 })
            .y_label_area_size(66)
            .build_cartesian_2d(x.range, y.range)?;
        let tidy = |value: &f64| format!("{}", (value * 1e3).round() / 1e3 + 0.0);
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 15))
            .y_labels(8)
            .x_label_formatter(&tidy)
            .y_label_formatter(&tidy)
            .x_desc(if is_upper { String::new() } else { format!("True time ({})", x.unit) })
            .y_desc(format!("{name} ({})", y.unit))
            .draw()?;

        for (trace, colour) in self.traces.iter().zip(COLOURS.iter().cycle()) {
            let points = outline(&trace.samples, value);
            let points = points.map(|sample| (sample.time / x.size, value(sample) / y.size));
            chart
                .draw_series(LineSeries::new(points, colour.stroke_width(2)))?
                .label(&trace.label)
                .legend(move |(x, y)| {
                    PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(3))
                });
        }
        if is_upper && (2..=COLOURS.len()).contains(&self.traces.len()) {
            chart
                .configure_series_labels()
                .position(corner)
                .background_style(WHITE.mix(0.85))
                .label_font(("sans-serif", 15))
                .draw()?;
        }
        Ok(())
    }
}

/// Thins a trace without hiding a spike.
fn outline(samples: &[Sample], value: fn(&Sample) -> f64) -> impl Iterator<Item = &Sample> {
    samples.chunks(samples.len().div_ceil(COLUMNS).max(1)).flat_map(move |column| {
        let order = |a: &&Sample, b: &&Sample| value(a).total_cmp(&value(b));
        let mut ends = [column.iter().min_by(order), column.iter().max_by(order)];
        ends.sort_by_key(|sample| sample.map(|sample| sample.time.to_bits()));
        ends.into_iter().flatten()
    })
}
