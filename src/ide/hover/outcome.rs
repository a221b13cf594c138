//! Hover on a property or a net's header: the value and how it was found.

use crate::check::{Answer, Guarantee, Outcome, Overview, Sensitivity, Trace, Value};
use crate::ide::Analysis;
use crate::ide::change::change;
use crate::ide::lens::{Status, lens, ranked};
use crate::ide::markdown::{code, escaped, listed};
use crate::ide::results::{Activity, Record, Results};
use crate::ide::sheet::{Sheet, Slot, Topic};
use crate::model::{Net, Tokens};
use crate::report::figures::{self, counted, plain, significant};
use crate::report::row::Quantity;

const MOST_ROWS: usize = 20;
const MOST_SLOPES: usize = 10;
const MOST_CHANGES: usize = 12;

/// A current value comes first, since some editors show only one line. Then comes `meaning`, the property in words.
pub fn of_property(sheet: &Sheet, slot: &Slot, results: &Results, meaning: String) -> Vec<String> {
    let shown = lens(sheet, slot, results);
    let mut parts = vec![meaning, state(slot, results, shown.status)];
    let Some(record) = shown.record else { return parts };
    if shown.stale {
        parts.push("What follows is **stale**: it answers an earlier version of the text.".to_owned());
    }
    let is_probability = Quantity::of(&sheet.subject.instance.properties[slot.index]).is_probability;
    let moved =
        change(slot, results, is_probability).map(|change| format!("Since the last edit: {}", escaped(&change.text)));
    match &record.rows[..] {
        [Some(Ok(answer))] => {
            let mut details = details(answer);
            parts.insert(if shown.stale { parts.len() } else { 0 }, details.remove(0));
            parts.extend(moved.into_iter().chain(details));
            let sloped = sheet.slot(Topic::Slopes, slot.index).map(|slot| lens(sheet, slot, results));
            if let Some(other) = sloped.as_ref().and_then(|shown| shown.current()?.answers().next()) {
                let notes = other.notes.iter().filter(|note| note.is_about_sensitivities());
                parts.extend(notes.map(|note| escaped(&note.to_string())).chain([ranking(&other.sensitivity)]));
            }
            let trace = answer.trace.as_ref().zip(sheet.subject.instance.net().ok()).filter(|_| !shown.stale);
            let is_witness = matches!(answer.value, Value::Verdict { holds: Some(true), .. });
            parts.extend(
                trace.map(|(trace, net)| steps(if is_witness { "witness" } else { "counterexample" }, net, trace)),
            );
        }
        [Some(Err(failure))] if shown.status == Status::Failed => {
            parts.push(format!("✗ {}", escaped(&failure.to_string())))
        }
        [Some(Err(failure))] => parts.push(format!("Too much for an automatic run: {}", escaped(&failure.to_string()))),
        [None] => {}
        _ => {
            parts.splice(..0, (shown.status == Status::Done).then(|| escaped(&shown.title)));
            parts.extend(moved.into_iter().chain([sweep(record)]));
        }
    }
    parts
}

fn state(slot: &Slot, results: &Results, status: Status) -> String {
    match (slot.asked.and_then(|key| results.activity.get(&key)), &slot.question) {
        (Some(Activity::Running(Some(progress))), _) => format!("Running: {}.", escaped(&progress.stage)),
        (Some(Activity::Running(None)), _) => "Running.".to_owned(),
        (Some(Activity::Queued), _) => "Waiting for another run.".to_owned(),
        (None, Err(cause)) => format!("Cannot be computed: {}.", escaped(&cause.replace('`', ""))),
        _ if status == Status::NotRun => "Not computed yet; the lens runs it.".to_owned(),
        _ => String::new(),
    }
}

/// The digits that a probability near 1 needs to show its complement, up to the twelve that an interval can have.
fn past_nines(value: f64) -> i32 {
    if (0.999..1.0).contains(&value) { (3 - (1.0 - value).log10().floor() as i32).min(15) } else { 0 }
}

fn details(answer: &Answer) -> Vec<String> {
    let number = match answer.value {
        Value::Number(number) => Some(number),
        Value::Verdict { measured, .. } => measured,
    };
    let within = |digits: i32| {
        number.map(|number| code(&figures::interval(number.enclosure, digits.max(past_nines(number.value)))))
    };
    let promise = match answer.guarantee {
        Guarantee::Proved => within(10).map_or("proved".to_owned(), |range| format!("proved to lie in {range}")),
        Guarantee::Confidence(level) => {
            let level = plain(100.0 * level);
            match within(5) {
                Some(range) => format!("with the {level}% confidence interval {range}"),
                None => format!("with {level}% confidence"),
            }
        }
        Guarantee::Estimate => "an estimate, with no bound on its error".to_owned(),
    };
    let states = answer.states.as_ref().map(|states| format!(" · {}", counted(states, "state"))).unwrap_or_default();
    let time = if answer.seconds < 1.0 {
        format!("{:.1} ms", 1e3 * answer.seconds)
    } else {
        format!("{:.1} s", answer.seconds)
    };
    let mut parts = vec![
        format!("**{}**, {promise}", escaped(&figures::answer(answer))),
        format!("Engine: {} · method: {}{states} · {time}", answer.engine, escaped(&answer.method)),
    ];
    parts.extend(answer.notes.iter().map(|note| escaped(&note.to_string())));
    parts.push(ranking(&answer.sensitivity));
    parts
}

fn ranking(slopes: &[Sensitivity]) -> String {
    let short = |value: f64| significant(value, 3);
    let line = |slope: &&Sensitivity| match slope.elasticity {
        _ if slope.derivative == 0.0 => format!("- {}: no effect", code(&slope.constant)),
        change if change == 0.0 || !change.is_finite() => {
            format!("- {}: derivative {}", code(&slope.constant), short(slope.derivative))
        }
        change => format!(
            "- 1% more {}: {}% {}",
            code(&slope.constant),
            short(change.abs()),
            if change < 0.0 { "less" } else { "more" }
        ),
    };
    ranked(slopes).iter().take(MOST_SLOPES).map(line).collect::<Vec<_>>().join("\n")
}

fn table(head: &str, rows: impl ExactSizeIterator<Item = String>) -> String {
    let more =
        (rows.len() > MOST_ROWS).then(|| format!("\n\n… and {} more in the results view.", rows.len() - MOST_ROWS));
    let rows: String = rows.take(MOST_ROWS).map(|row| format!("\n| {row} |")).collect();
    format!("| {head} |\n|{}{rows}{}", "---|".repeat(head.split('|').count()), more.unwrap_or_default())
}

fn sweep(record: &Record) -> String {
    let Some(first) = record.points.first() else { return String::new() };
    let head: String = first.iter().map(|(name, _)| code(name) + " | ").collect();
    let rows = record.points.iter().zip(&record.rows).map(|(point, row)| {
        let (value, engine) = match row {
            Some(Ok(answer)) => (figures::answer(answer), answer.engine.to_string()),
            Some(Err(failure)) => (format!("✗ {failure}"), String::new()),
            None => ("not run".to_owned(), String::new()),
        };
        format!(
            "{}{} | {engine}",
            point.iter().map(|(_, value)| plain(*value) + " | ").collect::<String>(),
            escaped(&value)
        )
    });
    table(&format!("{head}value | engine"), rows)
}

fn steps(what: &str, net: &Net, trace: &Trace) -> String {
    let Some((_, last)) = trace.steps.last() else { return format!("The initial marking is the {what}.") };
    let marking = |index: usize| index.checked_sub(1).map_or(&trace.initial, |before| &trace.steps[before].1);
    let changes = |before: &[Tokens], after: &[Tokens]| {
        let changed = net.places.iter().zip(before.iter().zip(after)).filter(|(_, (before, after))| before != after);
        let changed: Vec<_> = changed.map(|(place, (_, after))| code(&format!("{} = {after}", place.name))).collect();
        listed(changed.into_iter(), MOST_CHANGES)
    };
    let rows = trace.steps.iter().enumerate().map(|(index, (id, after))| {
        format!("{} | {} | {}", index + 1, code(&net.transitions[id.index()].name), changes(marking(index), after))
    });
    let (length, end) = (counted(trace.steps.len(), "firing"), code(&net.show_marking(last)));
    format!("A shortest {what} has {length}, and ends in {end}:\n\n{}", table("step | fires | changes", rows))
}

fn overview(found: &Overview) -> [String; 2] {
    let cell =
        |outcome: &Outcome| outcome.as_ref().map_or("–".to_owned(), |answer| escaped(&figures::answer(answer)));
    let places =
        found.places.iter().map(|p| format!("{} | {} | {}", code(&p.name), cell(&p.course), cell(&p.long_run)));
    let transitions = found.transitions.iter().map(|(name, rate)| format!("{} | {}", code(name), cell(rate)));
    [
        table(&format!("place | mean at time {} | in the long run", plain(found.horizon)), places),
        table("transition | throughput", transitions),
    ]
}

pub fn of_net(analysis: &Analysis, sheet: &Sheet, slot: &Slot, results: &Results) -> Vec<String> {
    let shown = lens(sheet, slot, results);
    let mut parts = vec![escaped(&shown.title), state(slot, results, shown.status)];
    if let Some(summary) = shown.record.and_then(|record| record.summary.as_ref()).filter(|_| !shown.stale) {
        let counts = [
            ("Tangible markings", &summary.states),
            ("vanishing markings", &summary.vanishing),
            ("firings", &summary.firings),
        ];
        let counts = counts.iter().filter_map(|(what, count)| Some(format!("{what}: {}", count.as_ref()?)));
        parts.push(counts.collect::<Vec<_>>().join(" · "));
        parts.extend(summary.failure.iter().map(|failure| escaped(&failure.to_string())));
        let trace = summary.deadlock_trace.as_ref().zip(sheet.subject.instance.net().ok());
        parts.extend(trace.map(|(trace, net)| steps("way to a deadlock", net, trace)));
    }
    let means = sheet.slot(Topic::Overview, 0).map(|slot| lens(sheet, slot, results));
    parts.extend(means.iter().filter_map(|shown| shown.current()?.overview.as_ref()?.as_ref().ok()).flat_map(overview));
    if let Some((findings, net)) = analysis.findings.get().zip(analysis.intact_net()) {
        let laws = &findings.structure.invariants;
        let list: String =
            laws.found.iter().take(MOST_SLOPES).map(|law| format!("\n- {}", code(&law.show(net)))).collect();
        let count = counted(laws.found.len(), "minimal place invariant");
        parts.push(format!("{}{count}{list}", if laws.complete { "" } else { "At least " }));
    }
    parts
}
