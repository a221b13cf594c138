//! Lenses and their commands, which properties run by themselves, and telling the client of changes.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tower_lsp_server::ls_types::notification::Notification;
use tower_lsp_server::ls_types::request::CodeLensRefresh;
use tower_lsp_server::ls_types::*;

use super::capabilities::{CANCEL, RUN, RUN_ALL};
use super::runs::Run;
use super::state::{Reply, State};
use crate::ide::Key;
use crate::ide::lens::lens;
use crate::ide::results::{Question, Sheet, Slot};
use crate::syntax::Span;

const ANNOUNCE_EVERY: Duration = Duration::from_millis(100);

/// Some result or the state of a run has changed.
enum Status {}

impl Notification for Status {
    type Params = Value;
    const METHOD: &'static str = "$/petrilens/status";
}

impl State {
    pub fn sheet(&self, path: &Path) -> Option<&Sheet> {
        self.files.get(path)?.sheet.as_ref().map(|(_, sheet)| sheet)
    }

    /// Brings the sheet up to date with the text and the settings.
    pub fn update_sheet(&mut self, path: &Path) -> Option<()> {
        let own = self.analysis(&self.files.get(path)?.uri)?;
        let subject = self.workspace.with_values(own.clone());
        let kept = &mut self.files.get_mut(path)?.sheet;
        if !matches!(kept, Some((Some(basis), sheet)) if Arc::ptr_eq(basis, &own) && Arc::ptr_eq(&sheet.subject, &subject))
        {
            let mut sheet = Sheet::new(&self.workspace, &own, subject, &self.settings.options);
            kept.iter().for_each(|(_, old)| sheet.follow(old, &self.results));
            (*kept, self.has_news) = (Some((Some(own), sheet)), true);
        }
        Some(())
    }

    pub fn code_lens(&mut self, params: CodeLensParams) -> Reply<Option<Vec<CodeLens>>> {
        let (uri, path) = (&params.text_document.uri, self.path(&params.text_document.uri));
        self.update_sheet(&path);
        let Some((analysis, sheet)) = self.analysis(uri).zip(self.sheet(&path)) else { return Ok(None) };
        let lines = self.lines(&analysis.document);
        let one = |slot: &Slot| {
            let (shown, start) = (lens(sheet, slot, &self.results), lines.position(slot.span.start));
            let command = if shown.status.is_active() { CANCEL } else { RUN };
            let command = Command::new(shown.title, command.to_owned(), Some(vec![json!(uri), json!(start)]));
            CodeLens { range: Range::new(start, start), command: Some(command), data: None }
        };
        Ok(Some(sheet.slots.iter().map(one).collect()))
    }

    /// The arguments are a file and a position in a property. Without the position a command means the whole file, and
    /// without the file all open ones.
    pub fn execute_command(&mut self, params: ExecuteCommandParams) -> Reply<Option<Value>> {
        fn argument<T: serde::de::DeserializeOwned>(params: &ExecuteCommandParams, index: usize) -> Reply<Option<T>> {
            let given = params.arguments.get(index).cloned().unwrap_or_default();
            serde_json::from_value(given)
                .map_err(|cause| format!("{} takes a URI and a position: {cause}", params.command))
        }
        let command = &*params.command;
        if ![RUN, RUN_ALL, CANCEL].contains(&command) {
            return Err(format!("there is no command {command}"));
        }
        let (uri, position) =
            (argument::<Uri>(&params, 0)?, argument::<Position>(&params, 1)?.filter(|_| command != RUN_ALL));
        for path in uri.as_ref().map_or_else(|| self.newest_first(), |uri| vec![self.path(uri)]) {
            self.update_sheet(&path).ok_or_else(|| format!("{} is not open", path.display()))?;
            let chosen = self.chosen(&path, position).unwrap_or_default();
            let Some((_, sheet)) = &self.files[&path].sheet else { continue };
            if command == CANCEL {
                self.runs
                    .cancel(&chosen.iter().filter_map(|&index| sheet.slots[index].asked).collect(), &mut self.results);
                continue;
            }
            let asked: Vec<_> =
                chosen.iter().filter_map(|&index| Some((index, *sheet.slots[index].question.as_ref().ok()?))).collect();
            if !asked.is_empty() {
                self.runs.request(Run::new(sheet, asked, &self.settings.options, None), &mut self.results);
            } else if uri.is_some() {
                let cause = chosen.iter().find_map(|&index| sheet.slots[index].question.clone().err());
                self.outbox
                    .warn(format!("Nothing to run: {}", cause.as_deref().unwrap_or("there is no property here")));
            }
        }
        self.runs.show_activity(&mut self.results);
        self.has_news = true;
        Ok(None)
    }

    /// The slots that a command means: the one at `position`, else the first on its line.
    fn chosen(&self, path: &Path, position: Option<Position>) -> Option<Vec<usize>> {
        let (sheet, lines) = (self.sheet(path)?, self.lines(&self.workspace.analysis(path).ok()?.document));
        let Some(position) = position.filter(|_| !sheet.is_header) else {
            return Some((0..sheet.slots.len()).collect());
        };
        let meets = |span: Span| move |slot: &Slot| slot.span.start <= span.end && span.start <= slot.span.end;
        let line = lines.span(Range::new(Position::new(position.line, 0), Position::new(position.line, u32::MAX)));
        let exact = sheet.slots.iter().rposition(meets(Span::at(lines.offset(position))));
        Some(vec![exact.or_else(|| sheet.slots.iter().position(meets(line)))?])
    }

    pub fn cancel_progress(&mut self, token: &ProgressToken) {
        self.runs.cancel(&self.runs.behind(token), &mut self.results);
    }

    /// Once typing has paused, stops what no file asks any more, and starts what is due. Tells when to look again.
    pub fn schedule(&mut self) -> Option<Instant> {
        let paths = self.newest_first();
        paths.iter().for_each(|path| _ = self.update_sheet(path));
        let is_paused = Instant::now() >= self.pause;
        if is_paused {
            let sheets = || paths.iter().filter_map(|path| self.files[path].sheet.as_ref()).map(|(_, sheet)| sheet);
            // The states of an unbounded net need no counting.
            let open = || sheets().filter(|sheet| !(sheet.is_header && sheet.subject.is_unbounded()));
            let asked: HashSet<Key> = open().flat_map(|sheet| &sheet.slots).filter_map(|slot| slot.asked).collect();
            self.runs.keep_only(&asked, self.settings.auto_run);
            self.results.trim(sheets());
            let (time, results) = (self.settings.auto_run_time, &self.results);
            let due = |sheet: &Sheet| {
                let questions = sheet
                    .slots
                    .iter()
                    .enumerate()
                    .filter_map(|(index, slot)| Some((index, *slot.question.as_ref().ok()?)));
                let mut due: Vec<(usize, Question)> =
                    questions.filter(|(_, question)| results.is_due(question, time)).collect();
                // What has never been tried comes before what had to give way.
                due.sort_by_key(|(_, question)| results.current(question).is_some());
                (!due.is_empty()).then(|| Run::new(sheet, due, &self.settings.options, Some(time)))
            };
            let in_order = open().filter(|sheet| !sheet.is_header).chain(open().filter(|sheet| sheet.is_header));
            if let Some(run) = in_order.filter(|_| self.settings.auto_run).find_map(due) {
                self.runs.offer(run, &mut self.results);
            }
        }
        let bars = self.abilities.progress.then_some(&self.outbox);
        let wake = self.runs.advance(&self.workspace, &mut self.results, bars);
        self.has_news |= self.runs.take_news();
        wake.into_iter().chain((!is_paused).then_some(self.pause)).min()
    }

    /// Tells when to call again, if it is too early.
    pub fn announce(&mut self) -> Option<Instant> {
        if !self.has_news || self.announced.elapsed() < ANNOUNCE_EVERY {
            return self.has_news.then_some(self.announced + ANNOUNCE_EVERY);
        }
        (self.has_news, self.announced) = (false, Instant::now());
        if self.abilities.refreshes_lenses {
            self.outbox.request::<CodeLensRefresh>(());
        }
        let running = self.runs.running().map(|(path, label, progress)| {
            let (stage, fraction) = (progress.as_ref().map(|p| &p.stage), progress.as_ref().and_then(|p| p.fraction));
            json!({"uri": self.uri(path), "label": label, "stage": stage, "fraction": fraction})
        });
        self.outbox.notify::<Status>(json!({"running": running, "active": self.results.activity.len()}));
        None
    }
}
