//! The commands behind the lenses.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde_json::Value;
use tower_lsp_server::ls_types::request::ApplyWorkspaceEdit;
use tower_lsp_server::ls_types::*;

use super::capabilities::{APPLY, CANCEL, OVERVIEW, RUN, RUN_ALL, SENSITIVITY};
use super::runs::Run;
use super::state::{Reply, State};
use crate::ide::sheet::{Slot, Topic};
use crate::syntax::Span;

fn argument<T: DeserializeOwned>(params: &ExecuteCommandParams, index: usize) -> Reply<Option<T>> {
    let given = params.arguments.get(index).cloned().unwrap_or_default();
    let expected = if params.command == APPLY { "an edit" } else { "a URI and a position" };
    serde_json::from_value(given).map_err(|cause| format!("{} takes {expected}: {cause}", params.command))
}

pub fn file_of(params: &ExecuteCommandParams) -> Option<Uri> {
    argument(params, 0).ok().flatten()
}

impl State {
    /// The arguments are a file and a position in a property. Without the position a command means the whole file, and
    /// without the file all open ones.
    pub fn execute_command(&mut self, params: ExecuteCommandParams) -> Reply<Option<Value>> {
        let command = &*params.command;
        let topics = match command {
            RUN | RUN_ALL => &[Topic::Value, Topic::Header][..],
            SENSITIVITY if self.settings.options.sensitivity => &[Topic::Value],
            SENSITIVITY => &[Topic::Slopes],
            OVERVIEW => &[Topic::Overview],
            CANCEL => &[Topic::Value, Topic::Header, Topic::Slopes, Topic::Overview],
            APPLY => {
                let edit = argument(&params, 0)?.unwrap_or_default();
                self.outbox.request::<ApplyWorkspaceEdit>(ApplyWorkspaceEditParams { label: None, edit });
                return Ok(None);
            }
            _ => return Err(format!("there is no command {command}")),
        };
        let (uri, position) =
            (argument::<Uri>(&params, 0)?, argument::<Position>(&params, 1)?.filter(|_| command != RUN_ALL));
        let paths = match &uri {
            Some(uri) if position.is_none() && command != RUN => self.current(uri).map(|path| self.family(&path))?,
            Some(uri) => vec![self.current(uri)?],
            None if command == CANCEL => self.followed(),
            None => self.newest_first(),
        };
        let (mut has_run, mut cause) = (command == CANCEL, None);
        for path in &paths {
            self.update_sheet(path);
            let index = position.map(|position| self.slot_at(path, position));
            let Some(sheet) = self.followed.sheets.get_mut(path).map(|kept| &mut kept.sheet) else { continue };
            let index = index.filter(|_| !sheet.is_net);
            for &topic in topics {
                let is_meant = |slot: &Slot| slot.topic == topic && index.is_none_or(|index| index == Some(slot.index));
                sheet
                    .slots
                    .iter_mut()
                    .filter(|slot| is_meant(slot))
                    .for_each(|slot| slot.is_wanted = command != CANCEL);
                let meant = || sheet.slots.iter().filter(|slot| is_meant(slot));
                cause = cause.or_else(|| meant().find_map(|slot| slot.question.clone().err()));
                if command == CANCEL {
                    self.runs.cancel(&meant().filter_map(|slot| slot.asked).collect(), &mut self.results);
                } else if let Some(run) = Run::new(sheet, meant(), &self.settings.options, None) {
                    self.runs.request(run, &mut self.results);
                    has_run = true;
                }
            }
        }
        if !has_run && uri.is_some() {
            let lack = if command == SENSITIVITY {
                "there is no number here that depends on a constant"
            } else {
                "there is no property here"
            };
            self.outbox.warn(format!("Nothing to run: {}", cause.as_deref().unwrap_or(lack)));
        }
        self.runs.show_activity(&mut self.results);
        self.has_news = true;
        Ok(None)
    }

    /// The index of the property at `position`, else of the first on its line.
    pub fn slot_at(&self, path: &Path, position: Position) -> Option<usize> {
        let kept = self.followed.sheets.get(path)?;
        let (slots, lines) = (&kept.sheet.slots, self.lines(&kept.own.document));
        let meets = |span: Span| move |slot: &&Slot| slot.span.start <= span.end && span.start <= slot.span.end;
        let line = lines.span(Range::new(Position::new(position.line, 0), Position::new(position.line, u32::MAX)));
        let exact = slots.iter().filter(meets(Span::at(lines.offset(position)))).map(|slot| slot.index).max();
        exact.or_else(|| slots.iter().find(meets(line)).map(|slot| slot.index))
    }

    pub fn cancel_progress(&mut self, token: &ProgressToken) {
        self.runs.cancel(&self.runs.behind(token), &mut self.results);
    }
}
