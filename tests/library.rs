//! The library's stable interface, as a program outside the crate sees it.

use std::time::Duration;

use petrilens::{Canceller, Checker, Error, Guarantee, Model, Value};

const QUEUE: &str = "spn [queue] { constants: int N; double load = 1; places: waiting = 0; free = N; transitions:
  arrive : : [free - 1] & [waiting + 1] : load;
  serve : : [waiting - 1] & [free + 1] : 2; }";

fn queue(room: impl std::fmt::Display) -> Model {
    Model::from_text(QUEUE).unwrap().with_constant("N", room)
}

#[test]
fn values_and_verdicts_follow_the_constants() {
    let mut checker = Checker::new().with_precision(1e-9);
    for (model, truth) in [(queue(3), 8.0 / 15.0), (queue(3).with_constant("load", 2.0), 0.25), (queue(1), 2.0 / 3.0)] {
        let answer = checker.check(&model, "S=? [ waiting = 0 ]").unwrap();
        let Guarantee::Proved { low, high } = answer.guarantee else { panic!("{answer:?}") };
        assert!(low <= truth && truth <= high && high - low <= 2e-9, "{answer:?}");
        assert!(matches!(answer.value, Value::Number(value) if low <= value && value <= high));
    }
    assert_eq!(checker.check(&queue(3), "AG waiting < 3").unwrap().value, Value::Verdict(Some(false)));
}

#[test]
fn a_file_is_read_and_a_simulated_value_says_so() {
    let kanban = Model::from_path(concat!(env!("CARGO_MANIFEST_DIR"), "/models/kanban.andl")).unwrap();
    let first = Checker::new().check(&kanban.with_constant("N", 1), "P=? [ F[0,2] x1 = 1 ]").unwrap();
    assert_eq!(first.to_string(), format!("{:.6}", -f64::exp_m1(-2.0)));
    let clocked = "xspn [n] { places: p = 1; q = 0; transitions: stochastic: wear : : [p - 1] : 1;
        deterministic: done : : [p - 1] & [q + 1] : 1; }";
    let answer = Checker::new().check(&Model::from_text(clocked).unwrap(), "P=? [ F[0,2] q = 1 ]").unwrap();
    let truth = f64::exp(-1.0);
    assert!(
        matches!(answer.guarantee, Guarantee::Confidence { low, high, level: 0.99 } if low < truth && truth < high)
    );
}

#[test]
fn bad_input_names_its_place_and_cause() {
    let check = |model: &Model, formula| Checker::new().check(model, formula).unwrap_err();
    for (error, words) in [
        (Model::from_path("lost.andl").unwrap_err(), "cannot read lost.andl"),
        (Model::from_text("spn [n] {\nplaces: p = ; }").unwrap_err(), "net.andl:2"),
        (check(&Model::from_text(QUEUE).unwrap(), "S=? [ free = 0 ]"), "`N`"),
        (check(&queue(2).with_constant("lode", 1), "S=? [ free = 0 ]"), "`lode`"),
        (check(&queue(0.5), "S=? [ free = 0 ]"), "`N` needs"),
        (check(&queue("1..3"), "S=? [ free = 0 ]"), "range"),
        (check(&queue(2), "S=? [ fre = 0 ]"), "`fre`"),
        (check(&queue(2), "true; false"), "one formula"),
        (check(&queue(2), ""), "formula"),
        (Checker::new().with_precision(f64::NAN).check(&queue(2), "true").unwrap_err(), "precision"),
    ] {
        assert!(matches!(&error, Error::Invalid(message) if message.contains(words)), "{words}: {error:?}");
    }
}

#[test]
fn a_check_ends_when_cancelled_or_out_of_time() {
    let kanban =
        Model::from_path(concat!(env!("CARGO_MANIFEST_DIR"), "/models/kanban.andl")).unwrap().with_constant("N", 6);
    let (formula, canceller) = ("S=? [ x1 = 0 ]", Canceller::default());
    let mut checker = Checker::new();
    std::thread::scope(|scope| {
        let running = scope.spawn(|| checker.check_until(&kanban, formula, &canceller));
        std::thread::sleep(Duration::from_millis(50));
        canceller.cancel();
        assert_eq!(running.join().unwrap(), Err(Error::Cancelled));
    });
    assert!(checker.check(&queue(1), "S=? [ free = 0 ]").is_ok());
    assert!(matches!(checker.with_timeout(Duration::ZERO).check(&kanban, formula), Err(Error::TooLarge(_))));
}
