//! Results as a table for people. The columns are laid out beforehand, so rows can be printed as they finish.

use std::collections::HashSet;

use serde_json::Value as Json;
use unicode_width::UnicodeWidthStr;

use crate::cli::output::harmless;
use crate::report::figures;
use crate::report::row::{Layout, Row, Step, bare};

/// A longer property gets a line of its own.
const LABEL_WIDTH: usize = 48;
const COLUMNS: [(&str, usize); 5] = [("Value", 22), ("Guarantee", 10), ("Engine", 10), ("States", 6), ("Time", 0)];

pub struct Table {
    constants: Vec<(String, usize)>,
    label_width: usize,
    /// A sweep tells each kind of note once a property. This holds them without their figures.
    told: HashSet<(String, String)>,
}

pub fn padded(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width()) + 2))
}

impl Table {
    pub fn new(layout: &Layout) -> Self {
        let column = |(name, values): &(String, Vec<Json>)| {
            (name.clone(), values.iter().map(|value| bare(value).width()).fold(name.width(), usize::max))
        };
        let labels = layout.headings.iter().map(|heading| harmless(heading.label()).width());
        let label_width = labels.filter(|&width| width <= LABEL_WIDTH).fold("Property".len(), usize::max);
        Self { constants: layout.swept.iter().map(column).collect(), label_width, told: HashSet::new() }
    }

    pub fn head(&self) -> String {
        let constants: String = self.constants.iter().map(|(name, width)| padded(name, *width)).collect();
        let columns: String = COLUMNS.iter().map(|&(title, width)| padded(title, width)).collect();
        format!("{constants}{}{}\n", padded("Property", self.label_width), columns.trim_end())
    }

    pub fn row(&mut self, row: &Row) -> String {
        let value = |name| row.constants.get(name).map(bare).unwrap_or_default();
        let mut text: String = self.constants.iter().map(|(name, width)| padded(&value(name), *width)).collect();
        let (label, margin) = (harmless(row.heading.label()), " ".repeat(text.width()));
        if label.width() > self.label_width {
            text += &format!("{label}\n{margin}{}", padded("", self.label_width));
        } else {
            text += &padded(&label, self.label_width);
        }
        if let Some(error) = &row.error {
            return format!("{text}error: {}\n", harmless(error));
        }
        let time =
            if row.seconds < 1.0 { format!("{:.0} ms", row.seconds * 1e3) } else { format!("{:.1} s", row.seconds) };
        let states = row.states.as_deref().map(figures::count);
        let cells = [row.text.clone(), row.guarantee.clone(), row.engine.clone(), states, Some(time)];
        text.extend(cells.iter().zip(COLUMNS).map(|(cell, (_, width))| padded(cell.as_deref().unwrap_or("-"), width)));
        let mut lines = vec![text.trim_end().to_owned()];
        let mut is_new = |note: &&String| {
            self.constants.is_empty() || self.told.insert((label.clone(), note.replace(char::is_numeric, "")))
        };
        let notes = row.notes.iter().filter(&mut is_new).map(|note| format!("note: {note}"));
        let details = notes.chain(slopes(row)).chain(row.trace.iter().flat_map(|steps| trace(steps)));
        lines.extend(details.map(|line| format!("{margin}    {}", harmless(&line))));
        lines.join("\n") + "\n"
    }
}

/// The constants that matter most come first.
fn slopes(row: &Row) -> Vec<String> {
    let elasticity = |name: &str| row.elasticity.as_ref()?.get(name)?.as_f64();
    let mut slopes: Vec<_> = row.sensitivity.iter().flatten().collect();
    let weight = |name| elasticity(name).unwrap_or(0.0).abs();
    slopes.sort_by(|a, b| weight(b.0).total_cmp(&weight(a.0)));
    let width = slopes.iter().map(|(name, _)| name.width()).max().unwrap_or(0);
    let line = |(name, derivative): (&String, &Json)| {
        let derivative = derivative.as_f64().map_or_else(|| bare(derivative), |value| figures::significant(value, 4));
        let effect = elasticity(name).filter(|&change| change != 0.0).map(|change| {
            format!(
                "1% more {name}: {}% {}",
                figures::significant(change.abs(), 3),
                if change > 0.0 { "more" } else { "less" }
            )
        });
        let line = format!("d/d {}{}{}", padded(name, width), padded(&derivative, 10), effect.unwrap_or_default());
        line.trim_end().to_owned()
    };
    slopes.into_iter().map(line).collect()
}

/// The first marking in full, and then what each firing changes.
pub fn trace(steps: &[Step]) -> Vec<String> {
    let width = steps.iter().flat_map(|step| &step.transition).map(|name| name.width()).fold(5, usize::max);
    let digits = steps.len().to_string().len();
    let line = |(index, step): (usize, &Step)| {
        let before = index.checked_sub(1).map(|previous| &steps[previous].marking);
        let emptied = before.into_iter().flatten().filter(|(place, _)| !step.marking.contains_key(*place));
        let changed = step.marking.iter().filter(|&(place, now)| before.and_then(|old| old.get(place)) != Some(now));
        let emptied = emptied.map(|(place, _)| format!("{place} = 0"));
        let changes: Vec<_> = emptied.chain(changed.map(|(place, now)| format!("{place} = {now}"))).collect();
        let name = padded(step.transition.as_deref().unwrap_or("start"), width);
        format!("{index:>digits$}  {name}{}", changes.join(", ")).trim_end().to_owned()
    };
    steps.iter().enumerate().map(line).collect()
}
