use super::*;
use crate::budget::{Budget, Interrupted};
use crate::numeric::enclosure::{Accuracy, Distribution};
use crate::numeric::matrix::{Csr, Form, Operator, multiply};
use crate::numeric::rounding::Allowance;
use crate::numeric::suites::check_operator;

const STATES: usize = 40_000;

/// Long diagonals, a hub, scattered entries, and in the first block more distinct rates than one strip can name.
fn entries() -> Vec<Entry> {
    let each = |row: usize| {
        let crowd = (1..if row < 2048 { 40 } else { 1 }).map(move |step| (row + step, 1.0 + (40 * row + step) as f64));
        let common = [(row + 50, 2.0), (row + 20_000, 0.5), (7919 * row + 13, 3.0), (0, 0.25)];
        crowd.chain(common).map(move |(column, rate)| (row, column % STATES, rate)).filter(|entry| entry.0 != entry.1)
    };
    (0..STATES).flat_map(each).collect()
}

fn matrix() -> DiskMatrix {
    let mut stored = Csr::default();
    for row in entries().chunk_by(|a, b| a.0 == b.0) {
        stored.push_row(&mut Vec::from_iter(row.iter().map(|entry| (entry.1 as u32, entry.2))));
    }
    DiskMatrix::copy(&stored, &Budget::default()).unwrap()
}

#[test]
fn any_pattern_is_read_back_as_written_and_transposed() {
    let matrix = matrix();
    check_operator("the matrix", &matrix, STATES, &entries());
    let turned = Vec::from_iter(entries().into_iter().map(|(row, column, rate)| (column, row, rate)));
    for memory in [u64::MAX, 40 << 20] {
        check_operator(
            "its transpose",
            &matrix.transposed(&Budget::default().with_memory(memory)).unwrap(),
            STATES,
            &turned,
        );
    }
}

#[test]
fn a_product_is_the_same_wherever_its_operand_lies() {
    let (matrix, budget, value) = (matrix(), &Budget::default(), |state: usize| (state % 97) as f64);
    let mut wanted = vec![0.0; STATES];
    entries().into_iter().for_each(|(row, column, rate)| wanted[row] += rate * (value(column) - value(row)));
    let fill = |rows: std::ops::Range<usize>, part: &mut [f64]| {
        rows.zip(part).for_each(|(state, to)| *to = value(state));
        Ok::<_, Interrupted>(())
    };
    for rates in [Rates::OverMemory(&matrix), Rates::OverDisk(&matrix)] {
        let mut streams = Streams::new(rates, Allowance::NONE, budget).unwrap();
        streams.load(&Paged::tabulate(STATES, fill, budget).unwrap()).unwrap();
        // Quarters of whole numbers add up exactly.
        assert!(
            streams.product([Form::Drift], [], [], |_, _, [drift], [], []| drift.to_vec()).unwrap().concat() == wanted
        );
    }
}

#[test]
fn a_file_that_cannot_be_read_gives_an_error() {
    let (matrix, budget) = (matrix(), &Budget::default());
    assert_eq!(matrix.was_read(), Ok(()));
    matrix.file.lose();
    let streams = &mut Streams::new(Rates::OverDisk(&matrix), Allowance::NONE, budget).unwrap();
    let (ones, focus) = (Paged::indicator(&[true; STATES], budget).unwrap(), Distribution::default());
    let found = long_run(streams, &ones, &ones, &Accuracy { focus: Some(&focus), ..Accuracy::new(1e-6, 1e-3) });
    assert!(matches!(found, Err(Interrupted::Disk(_))), "{found:?}");
    multiply(&matrix, Form::RowSums, &[], &mut vec![0.0; matrix.states()]);
    assert!(matches!(matrix.was_read(), Err(Interrupted::Disk(message)) if message.contains("scratch file")));
}
