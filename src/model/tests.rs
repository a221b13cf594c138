//! The enclosure of `%`, against whole-number arithmetic.

use super::{Interval, Op};

fn enclosure([low, high]: [i32; 2], [least, most]: [i32; 2]) -> Option<Interval> {
    Op::Remainder.enclose(&[Interval::new(low.into(), high.into()), Interval::new(least.into(), most.into())])
}

fn ranges(limit: i32) -> impl Iterator<Item = [i32; 2]> {
    (-limit..=limit).flat_map(move |low| (low..=limit).map(move |high| [low, high]))
}

/// With the sign of the divisor.
fn remainder(a: i32, b: i32) -> i32 {
    (a % b + b) % b
}

#[test]
fn every_remainder_is_enclosed() {
    for (a, b) in ranges(12).flat_map(|a| ranges(5).map(move |b| (a, b))) {
        let found = enclosure(a, b);
        assert_eq!(found.is_none(), (b[0]..=b[1]).contains(&0), "{a:?} % {b:?}");
        for (x, y) in (a[0]..=a[1]).flat_map(|x| (b[0]..=b[1]).map(move |y| (x, y))) {
            assert!(found.is_none_or(|range| range.contains(remainder(x, y).into())), "{x} % {y} is not in {found:?}");
        }
    }
}

#[test]
fn a_remainder_that_does_not_wrap_is_enclosed_exactly() {
    for (a, b, low, high) in [([12, 14], 10, 2, 4), ([10, 19], 10, 0, 9), ([-9, -7], 10, 1, 3), ([12, 14], -10, -8, -6)]
    {
        assert_eq!(enclosure(a, [b, b]), Some(Interval::new(low.into(), high.into())), "{a:?} % {b}");
    }
}

#[test]
fn an_endless_range_has_every_remainder() {
    let found = Op::Remainder.enclose(&[Interval::new(3.0, f64::INFINITY), Interval::point(10.0)]).unwrap();
    assert!(found.contains(0.0) && found.contains(9.0) && found.high <= 10.0, "{found:?}");
}
