//! Sums over samples, and the confidence intervals that follow from them.

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal};

use crate::model::Interval;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Moments {
    pub count: f64,
    pub sum: f64,
    /// The sum of squared distances from the mean.
    scatter: f64,
    /// The extremes, with 0 taken in.
    least: f64,
    most: f64,
}

impl Moments {
    #[inline]
    pub fn add(&mut self, sample: f64) {
        self.merge(&Self { count: 1.0, sum: sample, scatter: 0.0, least: sample, most: sample });
    }

    /// Chan's update, which does not cancel when the mean is large.
    #[inline]
    pub fn merge(&mut self, other: &Self) {
        if self.count > 0.0 && other.count > 0.0 {
            let gap = other.mean() - self.mean();
            self.scatter += gap * gap * self.count * other.count / (self.count + other.count);
        }
        self.count += other.count;
        self.sum += other.sum;
        self.scatter += other.scatter;
        self.least = self.least.min(other.least);
        self.most = self.most.max(other.most);
    }

    /// What `factor` times as many samples of the same kind would give.
    pub fn scaled(self, factor: f64) -> Self {
        Self { count: self.count * factor, sum: self.sum * factor, scatter: self.scatter * factor, ..self }
    }

    #[inline]
    pub fn mean(&self) -> f64 {
        self.sum / self.count
    }

    pub fn span(&self) -> f64 {
        self.most - self.least
    }

    /// The half-width around the mean, wrong on each side with a probability of about `tail`.
    ///
    /// This is Wilson's score interval carried over to any samples: were the true mean `w` away, outcomes not yet seen
    /// at a distance of `stake` or the seen span would add `w` times that to the variance. So equal samples never give
    /// a width of 0.
    pub fn radius(&self, stake: f64, tail: f64) -> f64 {
        let freedom = (self.count - 1.0).max(1.0);
        // Wallace's upper bound on Student's quantile, squared.
        let quantile = freedom * (normal_quantile(tail).powi(2) / (freedom - 0.5)).exp_m1();
        let (weight, variance) = (quantile / self.count, self.scatter / freedom);
        let shift = weight * stake.max(self.span()) / 2.0;
        shift + (shift * shift + weight * variance).sqrt()
    }
}

fn normal_quantile(tail: f64) -> f64 {
    -Normal::standard().inverse_cdf(tail)
}

/// Bounds on a probability from `hits` of `count` trials, of which `open` more may have been hits. Each bound fails with
/// a probability of at most `tail`, for every count and every true value.
pub fn proportion(hits: f64, open: f64, count: f64, tail: f64) -> Interval {
    Interval::new(lower_bound(hits, count, tail), 1.0 - lower_bound(count - hits - open, count, tail))
}

/// Zubkov and Serov's inequality bounds a binomial tail by the normal tail at the likelihood ratio of one hit less. The
/// result is slightly below that of Clopper and Pearson, and needs no beta function, which fails for huge counts.
fn lower_bound(hits: f64, count: f64, tail: f64) -> f64 {
    if hits < 2.0 {
        return hits.clamp(0.0, 1.0) * tail / count;
    }
    let (share, allowed) = ((hits - 1.0) / count, normal_quantile(tail).powi(2) / (2.0 * count));
    let divergence = |p: f64| share * (share / p).ln() + (1.0 - share) * ((p - share) / (1.0 - p)).ln_1p();
    let (mut low, mut high) = (0.0, share);
    for _ in 0..100 {
        let middle = (low + high) / 2.0;
        *(if divergence(middle) > allowed { &mut low } else { &mut high }) = middle;
    }
    low
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{Binomial, Discrete};

    use super::*;

    #[test]
    fn no_true_probability_is_missed_more_often_than_allowed() {
        for count in [1, 4, 30, 500] {
            let intervals: Vec<_> = (0..=count).map(|hits| proportion(hits as f64, 0.0, count as f64, 0.005)).collect();
            // The worst cases lie just outside the bounds.
            for truth in
                intervals.iter().flat_map(|i| [i.low - 1e-12, i.high + 1e-12]).filter(|p| (0.0..1.0).contains(p))
            {
                let binomial = Binomial::new(truth, count).unwrap();
                let missing = (0..=count).filter(|&hits| !intervals[hits as usize].contains(truth));
                let missed: f64 = missing.map(|hits| binomial.pmf(hits)).sum();
                assert!(missed <= 0.01, "{truth} is missed with probability {missed} in {count} trials");
            }
        }
    }

    #[test]
    fn many_samples_give_the_normal_interval() {
        let mut moments = Moments::default();
        (0..1_000_000).for_each(|index| moments.add(f64::from(index % 2)));
        let normal = 2.5758 * 0.5 / 1000.0;
        assert!((moments.radius(1.0, 0.005) / normal - 1.0).abs() < 0.01);
        assert!(((0.5 - proportion(5e5, 0.0, 1e6, 0.005).low) / normal - 1.0).abs() < 0.01);
    }
}
