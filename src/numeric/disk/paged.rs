//! A vector in a scratch file.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::scratch::Scratch;
use crate::budget::{Budget, Interrupted};

/// The entries that a thread holds at a time.
pub const PAGE: usize = 1 << 13;

pub struct Paged {
    file: Scratch,
    states: usize,
}

impl Paged {
    /// Refuses `count` vectors that the disk has no room for.
    pub fn admit(count: usize, states: usize) -> Result<(), Interrupted> {
        let what = if count == 1 { "one vector".to_owned() } else { format!("a solution with {count} vectors") };
        Scratch::admit(&what, (8 * count * states) as u64)
    }

    pub fn zeros(states: usize) -> Result<Self, Interrupted> {
        Ok(Self { file: Scratch::new("a vector", 8 * states as u64)?, states })
    }

    /// `fill` writes the entries of some states, on all cores.
    pub fn tabulate<E: From<Interrupted> + Send>(
        states: usize,
        fill: impl Fn(Range<usize>, &mut [f64]) -> Result<(), E> + Sync,
        budget: &Budget,
    ) -> Result<Self, E> {
        let vector = Self::zeros(states)?;
        let page = |first: usize| {
            budget.poll()?;
            let mut values = vec![0.0; PAGE.min(states - first)];
            fill(first..first + values.len(), &mut values)?;
            Ok::<_, E>(vector.write(first, &values)?)
        };
        let failure = (0..states).into_par_iter().step_by(PAGE).find_map_first(|first| page(first).err());
        failure.map_or(Ok(vector), Err)
    }

    /// 1 on the set, and 0 elsewhere.
    pub fn indicator(mask: &[bool], budget: &Budget) -> Result<Self, Interrupted> {
        let fill = |rows: Range<usize>, values: &mut [f64]| {
            values.iter_mut().zip(&mask[rows]).for_each(|(value, &member)| *value = f64::from(member));
            Ok(())
        };
        Self::tabulate(mask.len(), fill, budget)
    }

    /// The states whose entry is positive.
    pub fn support(&self) -> Result<Vec<bool>, Interrupted> {
        let (mut mask, mut page) = (Vec::with_capacity(self.states), vec![0.0; PAGE]);
        while mask.len() < self.states {
            let page = &mut page[..PAGE.min(self.states - mask.len())];
            self.read(mask.len(), page)?;
            mask.extend(page.iter().map(|&value| value > 0.0));
        }
        Ok(mask)
    }

    pub fn at(&self, state: usize) -> Result<f64, Interrupted> {
        let mut value = [0.0];
        self.read(state, &mut value).map(|()| value[0])
    }

    /// The entries of the states that have a weight.
    pub fn among(&self, weights: &[(usize, f64)]) -> Result<FxHashMap<usize, f64>, Interrupted> {
        weights.iter().map(|&(state, _)| Ok((state, self.at(state)?))).collect()
    }

    /// A weighted sum, without any bound.
    pub(super) fn mean(&self, weights: &[(usize, f64)]) -> Result<f64, Interrupted> {
        weights.iter().map(|&(state, weight)| Ok(weight * self.at(state)?)).sum()
    }

    pub(super) fn read(&self, first: usize, into: &mut [f64]) -> Result<(), Interrupted> {
        self.file.read(8 * first as u64, bytemuck::cast_slice_mut(into))
    }

    pub(super) fn write(&self, first: usize, from: &[f64]) -> Result<(), Interrupted> {
        self.file.write(8 * first as u64, bytemuck::cast_slice(from))
    }
}
