//! Results as CSV, in which a spreadsheet finds no formulas.

use serde_json::{Value as Json, json};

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

const CURVE_COLUMNS: [&str; 8] = ["name", "formula", "axis", "at", "value", "low", "high", "guarantee"];

fn constants(layout: &Layout) -> impl Iterator<Item = &String> {
    layout.swept.iter().map(|(name, _)| name).chain(&layout.fixed)
}

fn titles<'a>(layout: &'a Layout, columns: &'a [&str]) -> impl Iterator<Item = String> {
    let constant = |name: &String| if columns.contains(&&**name) { format!("const {name}") } else { name.clone() };
    constants(layout).map(constant).chain(columns.iter().map(|&column| column.to_owned()))
}

pub fn head(layout: &Layout) -> String {
    let slopes = layout.slopes.iter().map(|name| format!("d/d {name}"));
    record(titles(layout, &COLUMNS).chain(slopes).map(Json::String))
}

pub fn row(layout: &Layout, row: &Row) -> String {
    let mut fields = serde_json::to_value(row).expect("a row is plain data");
    fields["notes"] = row.notes.join(" ").into();
    let constants = constants(layout).map(|name| &fields["constants"][name]);
    let slopes = layout.slopes.iter().map(|name| &fields["sensitivity"][name]);
    record(constants.chain(COLUMNS.map(|column| &fields[column])).chain(slopes).cloned())
}

/// A whole table, with a line for each point of each curve.
pub fn curves(layout: &Layout, rows: &[Row]) -> String {
    let mut text = record(titles(layout, &CURVE_COLUMNS).map(Json::String));
    for (row, curve) in rows.iter().filter_map(|row| Some((row, row.curve.as_ref()?))) {
        for point in &curve.points {
            let constants = constants(layout).map(|name| row.constants.get(name).cloned().unwrap_or_default());
            let about = [json!(row.heading.name), json!(row.heading.formula), json!(curve.axis), json!(point.at)];
            let values = [&point.value, &point.low, &point.high].map(Json::clone);
            text += &record(constants.chain(about).chain(values).chain([json!(row.guarantee)]));
        }
    }
    text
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
