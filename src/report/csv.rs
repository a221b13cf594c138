//! Results as CSV, in which a spreadsheet finds no formulas.

use serde_json::Value as Json;

use super::row::{Layout, Row, bare};

const COLUMNS: [&str; 16] = [
    "name",
    "formula",
    "line",
    "value",
    "measured",
    "low",
    "high",
    "guarantee",
    "confidence",
    "engine",
    "method",
    "states",
    "seconds",
    "error",
    "notes",
    "file",
];

pub fn head(layout: &Layout) -> String {
    let constant = |name: &String| if COLUMNS.contains(&&**name) { format!("const {name}") } else { name.clone() };
    let constants = layout.swept.iter().map(|(name, _)| constant(name));
    let slopes = layout.slopes.iter().map(|name| format!("d/d {name}"));
    record(constants.chain(COLUMNS.map(str::to_owned)).chain(slopes).map(Json::String))
}

pub fn row(layout: &Layout, row: &Row) -> String {
    let mut fields = serde_json::to_value(row).expect("a row is plain data");
    fields["notes"] = row.notes.join(" ").into();
    let constants = layout.swept.iter().map(|(name, _)| &fields["constants"][name]);
    let slopes = layout.slopes.iter().map(|name| &fields["sensitivity"][name]);
    record(constants.chain(COLUMNS.map(|column| &fields[column])).chain(slopes).cloned())
}

/// An apostrophe keeps a text that starts like a formula from being run.
fn record(cells: impl Iterator<Item = Json>) -> String {
    let cell = |cell: Json| match cell {
        Json::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{text}"),
        other => bare(&other),
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(cells.map(cell)).expect("memory takes a record");
    String::from_utf8_lossy(&writer.into_inner().expect("memory takes a record")).into_owned()
}
