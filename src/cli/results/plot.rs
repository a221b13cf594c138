//! Results as an SVG picture: a panel for each property, over its bound or over the sweep.

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use serde_json::Value as Json;

use crate::cli::output::harmless;
use crate::report::figures;
use crate::report::row::{Layout, Row, bare};

const PANEL: (u32, u32) = (640, 400);
const TITLE_LENGTH: usize = 60;
const LEGEND_ROWS: usize = 2 * COLOURS.len();
/// Six of Okabe and Ito's colours, which stay apart under colour blindness, and grey.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(140, 140, 140),
];

/// Past the seventh line the colours come again, darker.
fn colours() -> impl Iterator<Item = RGBColor> {
    let darker = COLOURS.map(|RGBColor(red, green, blue)| RGBColor(red / 2, green / 2, blue / 2));
    COLOURS.into_iter().chain(darker).cycle()
}

struct Panel {
    title: String,
    axis: String,
    /// Each has its name in the legend, and its points as place, value, low and high.
    lines: Vec<(String, Vec<[f64; 4]>)>,
    marks: bool,
}

pub fn plot(layout: &Layout, rows: &[Row]) -> Result<String, String> {
    let panels = layout.headings.iter().filter_map(|heading| {
        let rows: Vec<_> = rows.iter().filter(|row| row.heading == *heading).collect();
        let panel = if let [row] = rows[..] { over_bound(row) } else { over_sweep(layout, &rows) };
        panel.filter(|panel| panel.lines.iter().any(|(_, points)| !points.is_empty()))
    });
    let panels: Vec<_> = panels.collect();
    if panels.is_empty() {
        return Err("nothing to plot: that takes a value with a time or reward bound, or a sweep".into());
    }
    let mut svg = String::new();
    draw(&panels, &mut svg).map_err(|error| format!("cannot draw the plot: {error}"))?;
    Ok(svg)
}

/// The band has no width at an unbounded end, nor at an estimate, whose `low` and `high` can exclude the true value.
fn point(row: &Row, at: f64, value: &Json, low: &Json, high: &Json) -> Option<[f64; 4]> {
    let value = value.as_f64()?;
    let has_band = matches!(row.guarantee.as_deref(), Some("proved" | "confidence"));
    let edge = |end: &Json| end.as_f64().filter(|_| has_band).unwrap_or(value);
    Some([at, value, edge(low), edge(high)])
}

fn over_bound(row: &Row) -> Option<Panel> {
    let curve = row.curve.as_ref()?;
    let points = curve.points.iter().filter_map(|p| point(row, p.at, &p.value, &p.low, &p.high)).collect();
    let (title, axis) = (row.heading.label().to_owned(), curve.axis.clone());
    Some(Panel { title, axis, lines: vec![(String::new(), points)], marks: false })
}

/// The constant with the most values runs along the axis, and each combination of the others is a line.
fn over_sweep(layout: &Layout, rows: &[&Row]) -> Option<Panel> {
    let varies = |name: &String| rows.iter().any(|row| row.constants.get(name) != rows[0].constants.get(name));
    let swept: Vec<_> = layout.swept.iter().filter(|(name, _)| varies(name)).collect();
    let (axis, values) = swept.iter().max_by_key(|(_, values)| values.len())?;
    let mut lines = Vec::<(String, Vec<_>)>::new();
    for row in rows {
        let others = swept.iter().filter(|(name, _)| name != axis);
        let others: Vec<_> = others.map(|(name, _)| format!("{name} = {}", bare(&row.constants[name]))).collect();
        let name = others.join(", ");
        let line = lines.iter().position(|line| line.0 == name).unwrap_or_else(|| {
            lines.push((name, Vec::new()));
            lines.len() - 1
        });
        let value = if row.measured.is_null() { &row.value } else { &row.measured };
        lines[line].1.extend(point(row, row.constants[axis].as_f64()?, value, &row.low, &row.high));
    }
    Some(Panel { title: rows[0].heading.label().to_owned(), axis: axis.clone(), lines, marks: values.len() <= 40 })
}

fn draw(panels: &[Panel], svg: &mut String) -> Result<(), Box<dyn Error>> {
    let columns = panels.len().min(2);
    let rows = panels.len().div_ceil(columns);
    let page = SVGBackend::with_string(svg, (PANEL.0 * columns as u32, PANEL.1 * rows as u32)).into_drawing_area();
    page.fill(&WHITE)?;
    page.split_evenly((rows, columns)).iter().zip(panels).try_for_each(|(area, panel)| panel.draw(area))?;
    Ok(page.present()?)
}

/// The range of the values, with room on both sides, which is never empty.
fn span(values: impl Iterator<Item = f64>, room: f64) -> Range<f64> {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let size = low.abs().max(high.abs());
    let room = if high - low > (1e-5 * size).max(1e-280) { room * (high - low) } else { 0.1 * size.max(1e-9) };
    low - room..high + room
}

impl Panel {
    fn draw(&self, area: &DrawingArea<SVGBackend, Shift>) -> Result<(), Box<dyn Error>> {
        let all = || self.lines.iter().flat_map(|(_, points)| points);
        let values = span(all().map(|point| point[1]), 0.0);
        let logarithmic = self.marks && values.start > 0.0 && values.end > 1e3 * values.start;
        let height = |value: f64| if logarithmic { value.max(values.start / 10.0).log10() } else { value };
        let mut heights = span(all().flat_map(|point| point[1..].iter().copied().map(height)), 0.04);
        if logarithmic {
            heights = heights.start.floor()..heights.end.ceil();
        }
        let mut title = harmless(&self.title);
        if let Some((end, _)) = title.char_indices().nth(TITLE_LENGTH) {
            title.replace_range(end.., "…");
        }
        let places = span(all().map(|point| point[0]), if self.marks { 0.03 } else { 0.0 });
        let whole = self.marks && all().all(|point| point[0].fract() == 0.0);
        let legend_rows = if self.lines.len() > 1 { LEGEND_ROWS } else { 0 };
        let longest = self.lines.iter().take(legend_rows).map(|(name, _)| name.len() as u32).max();
        let legend_width = longest.map_or(0, |letters| (30 + 7 * letters).min(PANEL.0 / 3));
        let mut chart = ChartBuilder::on(area)
            .caption(title, ("sans-serif", 19))
            .margin(14)
            .margin_right(20 + legend_width)
            .x_label_area_size(44)
            .y_label_area_size(64)
            .build_cartesian_2d(places, heights)?;
        let tick = |value: &f64| figures::plain(if value.abs() < 1e-300 { 0.0 } else { *value });
        let if_whole =
            |value: f64, text: String| if (value - value.round()).abs() < 1e-9 { text } else { String::new() };
        chart
            .configure_mesh()
            .x_desc(harmless(&self.axis))
            .x_labels(8)
            .y_labels(8)
            .x_label_formatter(&|x| if whole { if_whole(*x, tick(x)) } else { tick(x) })
            .y_label_formatter(&|y| if logarithmic { if_whole(*y, tick(&10f64.powf(y.round()))) } else { tick(y) })
            .label_style(("sans-serif", 15))
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .axis_style(BLACK.mix(0.5))
            .draw()?;
        for ((_, points), colour) in self.lines.iter().zip(colours()) {
            let at = |column: usize| points.iter().map(move |point| (point[0], height(point[column])));
            let band = Polygon::new(at(2).chain(at(3).rev()).collect::<Vec<_>>(), colour.mix(0.2));
            chart.draw_series([band])?;
            chart.draw_series(at(1).filter(|_| self.marks).map(|point| Circle::new(point, 3, colour.filled())))?;
            chart.draw_series(LineSeries::new(at(1), colour.stroke_width(2)))?;
        }
        for (row, ((name, _), colour)) in (0..).zip(self.lines.iter().zip(colours()).take(legend_rows)) {
            let (x, y) = ((PANEL.0 - legend_width) as i32, 52 + 20 * row);
            area.draw(&PathElement::new([(x, y), (x + 16, y)], colour.stroke_width(2)))?;
            area.draw(&Text::new(harmless(name), (x + 22, y - 5), ("sans-serif", 15)))?;
        }
        Ok(())
    }
}
