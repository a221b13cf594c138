//! Diagnostics for the command line: with their source lines on standard error, or as JSON.

use std::collections::{BTreeMap, HashMap};
use std::io::IsTerminal;
use std::path::Path;
use std::sync::Arc;

use ariadne::{Cache, Color, Config, IndexType, Label, Report, ReportKind, Source};
use serde_json::{Value as Json, json};

use super::output::{complain, harmless};
use crate::ide::diagnostics::bearing_on_values;
use crate::ide::fixes::meant;
use crate::project::{Document, Instance, Project};
use crate::syntax::{Diagnostic, Severity, Span};

/// Source lines that are longer, and spans that are, are not printed.
const LONGEST_LINE: usize = 400;
const LONGEST_SPAN: usize = 2000;
const MOST_SHOWN: usize = 20;

/// The texts that diagnostics point into.
#[derive(Default)]
pub struct Excerpts(HashMap<Arc<Path>, Source>);

impl Cache<Arc<Path>> for &Excerpts {
    type Storage = String;

    fn fetch(&mut self, path: &Arc<Path>) -> Result<&Source, impl std::fmt::Debug> {
        self.0.get(path).ok_or("unknown file")
    }

    fn display<'a>(&self, path: &'a Arc<Path>) -> Option<impl std::fmt::Display + 'a> {
        Some(harmless(&path.to_string_lossy()))
    }
}

fn severity_name(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Information => "information",
        Severity::Hint => "hint",
    }
}

impl Excerpts {
    pub fn add(&mut self, document: &Document) {
        self.0.entry(document.path.clone()).or_insert_with(|| {
            // Each stand-in has the length of its original, so that spans stay right.
            let shown = |c: char| match c {
                '\n' | '\r' | '\t' => c,
                '\u{2028}' | '\u{2029}' => '\u{fffd}',
                _ if c.is_ascii_control() => ' ',
                _ if c.is_control() => '\u{a0}',
                _ => c,
            };
            Source::from(document.text.chars().map(shown).collect::<String>())
        });
    }

    /// The line and the column, from 1, and the length of the line.
    fn locate(&self, path: &Path, offset: u32) -> (usize, usize, usize) {
        let found = self.0.get(path).and_then(|source| {
            let (line, number, bytes) = source.get_byte_line(offset as usize)?;
            Some((number + 1, source.get_line_text(line)?.get(..bytes)?.chars().count() + 1, line.len()))
        });
        found.unwrap_or((1, 1, 0))
    }

    pub fn json(&self, path: &Path, diagnostic: &Diagnostic) -> Json {
        let [start, end] = [diagnostic.span.start, diagnostic.span.end].map(|offset| self.locate(path, offset));
        json!({
            "file": path.to_string_lossy(), "line": start.0, "column": start.1, "end_line": end.0, "end_column": end.1,
            "severity": severity_name(diagnostic.severity), "code": diagnostic.code, "message": diagnostic.message,
        })
    }

    /// `colour` is for a terminal; see [`wants_colour`].
    pub fn render(&self, path: &Arc<Path>, diagnostic: &Diagnostic, colour: bool) -> String {
        let fits = |path: &Path, span: Span| {
            let short = |offset| (1..=LONGEST_LINE).contains(&self.locate(path, offset).2);
            span.range().len() <= LONGEST_SPAN && short(span.start) && short(span.end)
        };
        let (message, span) = (harmless(&diagnostic.message), diagnostic.span);
        let title = format!("{}[{}]", severity_name(diagnostic.severity), diagnostic.code);
        if !fits(path, span) {
            let (line, column, _) = self.locate(path, span.start);
            return format!("{title}: {}:{line}:{column}: {message}\n", harmless(&path.to_string_lossy()));
        }
        let tint = match diagnostic.severity {
            Severity::Error => Color::Red,
            Severity::Warning => Color::Yellow,
            Severity::Information | Severity::Hint => Color::Cyan,
        };
        let remedy = diagnostic.fixes.first().map_or_else(|| "here".to_owned(), |fix| harmless(&fix.title));
        let mut report = Report::build(ReportKind::Custom(&title, tint), (path.clone(), span.range()))
            .with_config(Config::new().with_color(colour).with_index_type(IndexType::Byte))
            .with_message(&message)
            .with_label(Label::new((path.clone(), span.range())).with_color(tint).with_message(remedy));
        for related in &diagnostic.related {
            let file = related.file.as_ref().unwrap_or(path);
            if fits(file, related.span) {
                let label = Label::new((file.clone(), related.span.range())).with_color(Color::Blue);
                report.add_label(label.with_message(harmless(&related.message)));
            }
        }
        let mut bytes = Vec::new();
        report.finish().write(self, &mut bytes).expect("memory takes the report");
        let text = String::from_utf8_lossy(&bytes);
        // ariadne colours a title of ours whatever it is told.
        match text.split_once('\n').filter(|_| !colour) {
            Some((_, excerpt)) => format!("{title}: {message}\n{excerpt}"),
            None => text.into_owned(),
        }
    }
}

pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// The errors and warnings from loading, each once however many points of a sweep have it.
#[derive(Default)]
pub struct Reported {
    excerpts: Excerpts,
    /// With the first point that has it.
    found: BTreeMap<(Arc<Path>, Span, &'static str), (usize, Diagnostic)>,
}

impl Reported {
    pub fn of(instance: &Instance) -> Self {
        let mut reported = Self::default();
        reported.add(0, instance);
        reported
    }

    pub fn add(&mut self, point: usize, instance: &Instance) {
        for file in &instance.files {
            for diagnostic in file.diagnostics.iter().filter(|diagnostic| diagnostic.severity <= Severity::Warning) {
                instance.files.iter().for_each(|file| self.excerpts.add(&file.document));
                let key = (file.document.path.clone(), diagnostic.span, diagnostic.code);
                if self.found.get(&key).is_none_or(|&(first, _)| point < first) {
                    let is_shown = self.found.len() < MOST_SHOWN;
                    let diagnostic =
                        if is_shown { suggesting(instance, &key.0, diagnostic) } else { diagnostic.clone() };
                    self.found.insert(key, (point, diagnostic));
                }
            }
        }
    }

    /// Adds the warnings that bear on the values of a project.
    pub fn add_warnings(&mut self, project: &Project, instance: Instance) {
        project.documents().for_each(|document| self.excerpts.add(document));
        for (path, warning) in bearing_on_values(project, instance) {
            self.found.entry((path, warning.span, warning.code)).or_insert((0, warning));
        }
    }

    /// Drops what `other` has.
    pub fn without(mut self, other: &Self) -> Self {
        self.found.retain(|key, _| !other.found.contains_key(key));
        self
    }

    pub fn has_error(&self) -> bool {
        self.found.values().any(|(_, diagnostic)| diagnostic.is_error())
    }

    pub fn json(&self) -> Vec<Json> {
        self.found.iter().map(|((path, ..), (_, diagnostic))| self.excerpts.json(path, diagnostic)).collect()
    }

    pub fn show(&self) {
        let mut all: Vec<_> = self.found.iter().map(|((path, ..), (_, diagnostic))| (path, diagnostic)).collect();
        all.sort_by_key(|(_, diagnostic)| diagnostic.severity);
        for (path, diagnostic) in all.iter().take(MOST_SHOWN) {
            complain(self.excerpts.render(path, diagnostic, wants_colour(&std::io::stderr())).trim_end());
        }
        if all.len() > MOST_SHOWN {
            complain(format_args!("… and {} more, which `petrilens lint` shows", all.len() - MOST_SHOWN));
        }
    }
}

fn suggesting(instance: &Instance, path: &Path, diagnostic: &Diagnostic) -> Diagnostic {
    let mut diagnostic = diagnostic.clone();
    if diagnostic.code == "unknown-name"
        && let Some(name) = meant(instance, path, &diagnostic).0.first()
    {
        diagnostic.message += &format!("; did you mean `{name}`?");
    }
    diagnostic
}

/// An error that has no place in a text.
pub fn placeless(message: &str) -> Json {
    json!({ "file": null, "line": null, "severity": "error", "code": "cannot-run", "message": message })
}
