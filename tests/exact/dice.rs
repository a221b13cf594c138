//! Seeded choices that favour the numbers that hurt.

use std::ops::RangeInclusive;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub struct Dice(Xoshiro256PlusPlus);

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn whole(&mut self, range: RangeInclusive<usize>) -> usize {
        self.0.random_range(range)
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.whole(0..=count - 1)
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub fn fraction(&mut self) -> f64 {
        self.0.random()
    }

    /// A number between two powers of ten, now and then with a single digit.
    pub fn orders(&mut self, low: f64, high: f64) -> f64 {
        let number = 10f64.powf(low + (high - low) * self.fraction());
        if self.chance(0.25) { format!("{number:.0e}").parse().unwrap() } else { number }
    }

    /// A slightly larger number, down to the next double.
    pub fn just_above(&mut self, x: f64) -> f64 {
        (x * (1.0 + self.orders(-16.0, -5.0))).max(x.next_up())
    }

    /// A set with members and others, often a single state or all but one.
    pub fn subset(&mut self, size: usize) -> Vec<bool> {
        let density = self.pick(&[0.0, 0.0, 0.5, 0.5, 1.0]);
        let mut set: Vec<bool> = (0..size).map(|_| self.chance(density)).collect();
        let member = self.below(size);
        set[(member + self.whole(1..=size.max(2) - 1)) % size] = false;
        set[member] = true;
        set
    }

    /// Rewards of one style: far apart, nearly equal, of both signs, cancelling, or mostly 0.
    pub fn rewards(&mut self, count: usize) -> Vec<f64> {
        let (style, base) = (self.below(6), self.orders(-6.0, 6.0));
        let mut reward = || match style {
            0 => self.orders(-15.0, 15.0),
            1 => self.just_above(base),
            2 => self.orders(-3.0, 3.0) * self.pick(&[1.0, -1.0]),
            3 => self.just_above(base) * self.pick(&[1.0, -1.0]),
            4 => self.pick(&[0.0, 0.0, base]),
            _ => self.orders(-1.0, 1.0),
        };
        (0..count).map(|_| reward()).collect()
    }

    /// A time in which `rate` fires from 1e-20 to `10^most` times.
    pub fn time(&mut self, rate: f64, most: f64) -> f64 {
        let (low, high) = self.pick(&[(-20.0, -2.0), (-2.0, 1.0), (-1.0, 3.0), (0.0, 4.0), (3.0, 12.0)]);
        self.orders(f64::min(low, most - 2.0), f64::min(high, most)) / rate
    }
}
