//! What is particular to the disk engine and to streamed vectors. The random nets and the vote cover the rest.

use crate::{Subject, assert_near, assert_proved};

/// Deavours and Sanders 1997, Table 3.1, print 2.72211 and 0.23307. These 58,400 states take 456 kB a vector.
#[test]
fn auto_goes_to_disk_before_it_gives_up_a_proof() {
    let subject = Subject::model("kanban").with("--const N=3 --memory-limit 4M --threads 2");
    let results = subject.check(&["R{cell1}=? [ S ]", "R{enter}=? [ S ]"]);
    for (result, printed) in results.iter().zip([2.72211, 0.23307]) {
        assert_near(&result["value"], printed, 1e-5);
        assert!(result["engine"] == "disk" && result["guarantee"] == "proved", "{result}");
        assert!(result["notes"].to_string().contains("more memory would be faster"), "{result}");
    }
}

/// Five queues with room for seven. An arc weight that reads the marking keeps the symbolic engine from folding `flush`.
fn queues() -> Subject {
    let queue = |q: char| format!("in_{q} : [{q} < 7] : [{q} + 1] : 1; out_{q} : : [{q} - 1] : 2; ");
    let (places, moves) =
        (String::from_iter(('a'..='e').map(|q| format!("{q} = 0; "))), String::from_iter(('a'..='e').map(queue)));
    let loops = String::from_iter(('a'..='d').map(|q| {
        let next = char::from(q as u8 + 1);
        format!("to_{q} : [{next} < 7] : [{q} - 1] & [{next} + 1] : 1; from_{q} : [{q} < 7] : [{next} - 1] & [{q} + 1] : 1; ")
    }));
    Subject::text(&format!(
        "gspn [queues] {{ places: {places} p = 0; transitions: stochastic: {moves} {loops} tick : : [p + 1] : 1;
         immediate: flush : [p >= 1] : [p - p] : 1; }}"
    ))
}

/// Moves between the queues keep the weight `2^-tokens` of a marking in balance, so each queue is empty as often as if it were alone.
#[test]
fn a_matrix_of_stored_markings_goes_to_disk_too() {
    queues().with("--engine explicit --memory-limit 8M").refuses("S=? [ a = 0 ]", &["the stored chain"]);
    let result = queues().with("--memory-limit 8M --threads 1").one("S=? [ a = 0 ]");
    assert_proved(&result, 128.0 / 255.0);
    assert_eq!(result["engine"], "disk");
}

#[test]
fn under_a_short_time_limit_the_disk_is_not_tried() {
    let subject = Subject::model("kanban").with("--const N=7 --memory-limit 100M --timeout 20 --precision 0.2");
    let result = subject.one("R{cell1}=? [ I=1 ]");
    assert!(
        result["engine"] == "simulation" && result["notes"].to_string().contains("would take too long"),
        "{result}"
    );
}

#[test]
fn streamed_values_do_not_depend_on_the_number_of_threads() {
    let formulas = ["S=? [ card1 = 0 ]", "P=? [ y1 = 0 U[1,2] z2 = 1 ]", "R{time}=? [ F z2 = 1 ]"];
    let [one, three] = ["1", "3"].map(|threads| {
        Subject::model("kanban")
            .with("--const N=3 --engine disk --solver streamed --threads")
            .with(threads)
            .check(&formulas)
    });
    for (a, b) in one.iter().zip(&three) {
        assert!(
            a["method"].to_string().contains("on disk") && a["low"] == b["low"] && a["high"] == b["high"],
            "{a}\n{b}"
        );
    }
}

#[test]
fn a_streamed_reward_that_overflows_is_refused() {
    let net =
        "spn [n] { places: a = 1; b = 0; transitions: t : : [a - 1] & [b + 1] : 1e10; u : : [b - 1] & [a + 1] : 1e10; }
        rewards [r] { b = 1 : 1e300; }";
    Subject::text(net).with("--solver streamed").refuses("R{r}=? [ I=1e-10 ]", &["scale it down"]);
}

/// Three queues in a row with the load 0.1, whose last holds `k` or more with the chance `0.1^k`.
#[test]
fn a_stalled_solution_on_disk_gives_way_to_the_estimate() {
    let net = "spn [q] { places: a = 0; b = 0; c = 0; transitions: i : [a < 39] : [a + 1] : 0.1;
        m : [b < 39] : [a - 1] & [b + 1] : 1; n : [c < 39] : [b - 1] & [c + 1] : 1; o : : [c - 1] : 1; }";
    let result = Subject::text(net).with("--memory-limit 5M --threads 1").one("S=? [ c >= 11 ]");
    assert_near(&result["value"], 1e-11, 1e-16);
}
