use rand::{RngExt, SeedableRng};

use super::poly::{Poly, linear};
use super::shape::shape;
use super::*;
use crate::budget::Budget;
use crate::model::{Expr, PlaceId, Tokens};
use crate::space::common::{Model, Successors};
use crate::space::tests::read;

fn model(net: &str) -> Model {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("net.andl"), net).unwrap();
    read(folder.path().join("net.andl"), Vec::new())
}

#[test]
fn a_shape_encloses_its_expression_near_and_far() {
    let rates = [
        "3 * a * b + a * (a - 1) / 2",
        "min(a, 5) + max(a - b, 0) + abs(a - 3 * b)",
        "30 / (1 + b ^ 10) + 2 * a ^ 2.5 / (7 + a ^ 2.5)",
        "0.002 * a + 1.7 * (a * b / (a + 0.01))",
        "(a * a + b) / (2 + a + 3 * b)",
        "sqrt(a) + log(a + b) + a ^ 1.5 + floor(b / 3) + 1 + sin(a)",
        "if(a > b, a, 2) + indicator(a >= 1) * b / (-4) + b",
    ];
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    for (rate, least) in rates.iter().flat_map(|rate| [(rate, 1), (rate, 16)]) {
        let model =
            model(&format!("spn [n] {{ places: a = 0; b = 0; transitions: t : : [a + 1] & [b + 1] : {rate}; }}"));
        let tokens = |place: PlaceId| &Poly::monomial(linear(place.index())) + &f64::from(least).into();
        let (expr, found) = (&model.rules.all[0].intensity, shape(&model.rules.all[0].intensity, &tokens).expect(rate));
        for _ in 0..300 {
            let offsets: [Tokens; 2] = std::array::from_fn(|_| 10f64.powf(random.random_range(-1.0..6.0)) as Tokens);
            let value = expr.eval(&offsets.map(|offset| offset + least));
            assert!(found.value(&offsets.map(f64::from)).contains(value), "{rate} at {offsets:?} past {least}");
        }
    }
}

/// A server that breaks down, with batches of two, and an immediate choice.
const SERVER: &str = "gspn [n] { places: q = 0; done = 0; up = 1; down = 0; transitions:
    stochastic: come : : [q + 2] : 0.2; serve : [up >= 1] : [q - 2] & [done + 1] : 1;
    fail : : [up - 1] & [down + 1] : 0.1; mend : : [down - 1] & [up + 1] : 0.4;
    immediate: leave : : [done - 1] : 3; again : : [done - 1] & [q + 2] : 1; } rewards [r] { true : q; }";

#[test]
fn the_drift_holds_by_the_firing_rule_outside_the_exceptions() {
    let (model, budget) = (&model(SERVER), &Budget::default());
    let layout = &Layout::new(model, &[None, None, Some(1), Some(1)], budget).unwrap().unwrap();
    let found = Return::find(layout, Earned::OverTime(&model.net.rewards[0]), &Expr::ONE, budget).unwrap().unwrap();
    assert!(found.exceptions.iter().all(|marking| marking[0] % 2 == 0 && marking[1] == 0));
    let markings = (0..3000).flat_map(|pairs| [vec![2 * pairs, 0, 1, 0], vec![2 * pairs, 0, 0, 1]]);
    for marking in markings.filter(|marking| !found.exceptions.contains(marking)) {
        let (mut drift, here) = (0.0, found.above(layout, &marking));
        let each = Successors::new(model, budget).each(&marking, |_, rate, settled| {
            settled.outcomes().for_each(|(next, share)| drift += rate * share * (found.above(layout, next) - here));
            Ok(())
        });
        assert!(each.is_ok() && drift <= -1.0 - f64::from(marking[0]), "{drift} at {marking:?}");
    }
}

#[test]
fn no_function_is_found_for_what_is_not_true() {
    let budget = &Budget::default();
    for (come, returns, escapes) in [(0.99, true, false), (1.0, false, false), (1.01, false, true)] {
        let net = format!("spn [n] {{ places: q = 0; transitions: come : : [q + 1] : {come}; go : : [q - 1] : 1; }}");
        let (model, earned) = (&model(&net), Earned::Share(Some(&Expr::ONE)));
        let layout = &Layout::new(model, &[None], budget).unwrap().unwrap();
        assert_eq!(Return::find(layout, earned, &Expr::ONE, budget).unwrap().is_some(), returns, "{come}");
        assert_eq!(Escape::to_limit(layout, earned, budget).unwrap().is_some(), escapes, "{come}");
    }
    // These births come ever faster, and infinitely many in a finite time.
    let model = &model("spn [n] { places: x = 1; transitions: t : : [x + 1] : x * x; } rewards [r] { true : x; }");
    let layout = &Layout::new(model, &[None], budget).unwrap().unwrap();
    assert!(Growth::find(layout, Earned::AtAnInstant(&model.net.rewards[0]), 1.0, budget).unwrap().is_none());
}
