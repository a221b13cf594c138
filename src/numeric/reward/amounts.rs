//! Sums of impulses, held exactly as multiples of one power of two.

use super::snap::Snap;
use crate::model::Interval;

/// The greatest end of the window may have so many binary digits in that unit.
const DIGITS: i32 = 120;

pub struct Amounts {
    /// Of the unit. `None` if there is no impulse.
    exponent: Option<i32>,
    /// A sum that has passed every end stays at this.
    beyond: f64,
    snap: Snap,
}

/// That of the lowest binary digit of a positive number.
fn lowest_exponent(value: f64) -> i32 {
    let (mantissa, exponent, _) = num_traits::Float::integer_decode(value);
    i32::from(exponent) + mantissa.trailing_zeros() as i32
}

impl Amounts {
    /// `None` if the impulses and the `ends` are too far apart. If there is an impulse, `snap` must [join](Snap::joins).
    pub fn new(
        impulses: impl Iterator<Item = f64>,
        ends: impl Iterator<Item = f64> + Clone,
        snap: Snap,
    ) -> Option<Self> {
        let impulses: Vec<_> = impulses.filter(|&impulse| impulse > 0.0).collect();
        let Some(least) = impulses.iter().copied().reduce(f64::min) else {
            return Some(Self { exponent: None, beyond: 0.0, snap });
        };
        let beyond = 2.0 * ends.clone().fold(least, f64::max);
        let exponent = impulses
            .into_iter()
            .chain(ends)
            .filter(|&value| 0.0 < value && value < beyond)
            .map(lowest_exponent)
            .min()?;
        let fits = exponent > -900 && libm::ldexp(beyond, -exponent) <= 2f64.powi(DIGITS);
        fits.then_some(Self { exponent: Some(exponent), beyond, snap })
    }

    fn units(&self, amount: f64) -> i128 {
        self.exponent.map_or(0, |exponent| libm::ldexp(amount.min(self.beyond), -exponent) as i128)
    }

    pub fn add(&self, sum: i128, impulse: f64) -> i128 {
        if impulse > 0.0 { (sum + self.units(impulse)).min(self.units(self.beyond)) } else { sum }
    }

    /// A sum, rounded.
    pub fn value(&self, sum: i128) -> f64 {
        libm::ldexp(sum as f64, self.exponent.unwrap_or(0))
    }

    /// The doubles next to `end - sum`, and 0 for what counts as a tie.
    pub fn left(&self, sum: i128, end: f64) -> Interval {
        let left = self.units(end) - sum;
        let (nearest, rest) = (self.value(left), left - left as f64 as i128);
        match rest.signum() {
            _ if sum == 0 => Interval::point(end),
            _ if self.snap.tie(nearest, end) == 0.0 => Interval::point(0.0),
            1 => Interval::new(nearest, nearest.next_up()),
            -1 => Interval::new(nearest.next_down(), nearest),
            _ => Interval::point(nearest),
        }
    }

    /// `rate * time + impulses - end`, within three roundings, and 0 for what counts as a tie.
    pub fn excess(&self, rate: f64, time: f64, impulses: i128, end: f64) -> f64 {
        let Some(exponent) = self.exponent.filter(|_| impulses > 0) else { return self.snap.excess(rate, time, end) };
        let left = self.units(end) - impulses;
        let [high, low] = [left as f64, (left - left as f64 as i128) as f64].map(|part| libm::ldexp(part, exponent));
        self.snap.tie(rate.mul_add(time, -high) - low, end)
    }
}
