//! Puts results in order, and prints them in the chosen form as soon as those before them are there.

mod axis;
mod plot;
pub mod table;

use std::collections::BTreeMap;
use std::process::ExitCode;

use serde_json::{Value as Json, json};
use table::Table;

use super::args::Report;
use super::output;
use crate::report::csv;
use crate::report::row::{Layout, Row};

const ASSERTION_FAILED: u8 = 3;

pub struct Results<'a> {
    layout: &'a Layout,
    report: &'a Report,
    table: Table,
    /// In order and without a gap.
    rows: Vec<Row>,
    early: BTreeMap<usize, Row>,
    /// What goes to `--output` in the end.
    text: String,
}

impl<'a> Results<'a> {
    pub fn new(layout: &'a Layout, report: &'a Report) -> Self {
        Self {
            layout,
            report,
            table: Table::new(layout),
            rows: Vec::new(),
            early: BTreeMap::new(),
            text: String::new(),
        }
    }

    pub fn add(&mut self, position: usize, row: Row) {
        // A point that is loaded again gives some of its rows twice.
        if position >= self.rows.len() {
            self.early.insert(position, row);
        }
        while let Some(row) = self.early.remove(&self.rows.len()) {
            if !self.report.json {
                if self.rows.is_empty() {
                    self.write(&if self.report.csv { csv::head(self.layout) } else { self.table.head() });
                }
                let text = if self.report.csv { csv::row(self.layout, &row) } else { self.table.row(&row) };
                self.write(&text);
            }
            self.rows.push(row);
        }
    }

    fn write(&mut self, text: &str) {
        if self.report.output.is_some() { self.text += text } else { output::print(text) }
    }

    /// `sound` is false if an input has an error, which need not show in any row.
    pub fn finish(mut self, diagnostics: Vec<Json>, sound: bool) -> Result<ExitCode, String> {
        if self.report.json {
            self.write(&format!("{:#}\n", json!({ "results": self.rows, "diagnostics": diagnostics })));
        }
        if let Some(path) = self.report.output.as_ref().filter(|_| !self.text.is_empty()) {
            output::write_atomically(path, self.text.as_bytes())?;
        }
        let has_value = self.rows.iter().any(|row| row.error.is_none());
        if let Some(path) = self.report.plot.as_ref().filter(|_| has_value) {
            output::write_atomically(path, plot::plot(self.layout, &self.rows, self.report.scale)?.as_bytes())?;
        }
        if let Some(path) = self.report.curves.as_ref().filter(|_| has_value) {
            if self.rows.iter().all(|row| row.curve.is_none()) {
                return Err("there is no curve to write: that takes a value with a time or reward bound".to_owned());
            }
            output::write_atomically(path, csv::curves(self.layout, &self.rows).as_bytes())?;
        }
        Ok(if !sound || self.rows.iter().any(|row| row.error.is_some()) {
            ExitCode::FAILURE
        } else if self.report.assert && self.rows.iter().any(Row::breaks_assertion) {
            ExitCode::from(ASSERTION_FAILED)
        } else {
            ExitCode::SUCCESS
        })
    }
}
