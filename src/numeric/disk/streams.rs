//! Passes over vectors on disk, a wave of rows at a time, on all cores.
//!
//! One vector, the *operand*, is what the matrix is applied to. It lies in memory if there is room. The waves are fixed and
//! their results come in order, so nothing depends on the number of threads.

use std::ops::Range;

use rayon::prelude::*;

use super::matrix::DiskMatrix;
use super::paged::{PAGE, Paged};
use super::strips::WIDTH;
use crate::budget::{Budget, Interrupted, Reservation};
use crate::model::Interval;
use crate::numeric::matrix::{Form, LANES, Operator, vector};
use crate::numeric::rounding::Allowance;

/// The most parts of vectors that a pass holds for one wave.
const SLOTS: usize = 8;

/// The rate matrix, by where its operand lies.
#[derive(Clone, Copy)]
pub enum Rates<'a> {
    OverMemory(&'a dyn Operator),
    OverDisk(&'a DiskMatrix),
}

enum Operand<'a> {
    Memory(Vec<f64>),
    Disk(Paged, &'a DiskMatrix),
}

pub struct Streams<'a> {
    rates: &'a dyn Operator,
    operand: Operand<'a>,
    /// The blocks of each wave, and their rows.
    waves: Vec<(Range<usize>, Range<usize>)>,
    /// Covers the rates and the exits, as that of a [`crate::numeric::matrix::Chain`] does.
    pub allowance: Allowance,
    pub budget: &'a Budget,
    _room: Reservation,
}

impl<'a> Rates<'a> {
    fn operator(self) -> &'a dyn Operator {
        match self {
            Self::OverMemory(rates) => rates,
            Self::OverDisk(matrix) => matrix,
        }
    }

    /// The memory that the passes take.
    pub fn bytes(self) -> u64 {
        let rates = self.operator();
        let block = (0..rates.blocks()).map(|block| rates.rows(block).len()).max().unwrap_or(0);
        let (wave, threads) = ((PAGE + block).min(rates.states()) + LANES, rayon::current_num_threads());
        let operand = if let Self::OverMemory(_) = self { rates.states() } else { WIDTH * threads };
        8 * (operand + SLOTS * wave * threads) as u64
    }
}

/// `N` lists of `len` numbers from the front of `rest`.
fn slots<'a, const N: usize>(rest: &mut &'a mut [f64], len: usize) -> [&'a mut [f64]; N] {
    std::array::from_fn(|_| rest.split_off_mut(..len).expect("a pass has room for its slots"))
}

/// Reads the `rows` of `inputs`, lets `work` fill those of `outputs`, and writes them. A vector may be both.
fn transfer<const R: usize, const W: usize, T>(
    rows: &Range<usize>,
    inputs: [&Paged; R],
    outputs: [&Paged; W],
    mut room: &mut [f64],
    work: impl FnOnce([&[f64]; R], [&mut [f64]; W]) -> T,
) -> Result<T, Interrupted> {
    let (mut read, mut written) = (slots::<R>(&mut room, rows.len()), slots::<W>(&mut room, rows.len()));
    inputs.iter().zip(&mut read).try_for_each(|(vector, part)| vector.read(rows.start, part))?;
    let result = work(read.map(|part| &*part), written.each_mut().map(|part| &mut **part));
    outputs.iter().zip(written).try_for_each(|(vector, part)| vector.write(rows.start, part))?;
    Ok(result)
}

/// A pass is not left half done at the time limit, so that what it has reached can still be proved.
fn unless_cancelled(budget: &Budget) -> Result<(), Interrupted> {
    budget.poll().or_else(|stop| if stop == Interrupted::Time { Ok(()) } else { Err(stop) })
}

fn grown(buffer: &mut Vec<f64>, len: usize) -> &mut [f64] {
    if buffer.len() < len {
        *buffer = vec![0.0; len];
    }
    buffer
}

impl<'a> Streams<'a> {
    /// `blur` is what to allow for each rate beyond the matrix's own rounding.
    pub fn new(source: Rates<'a>, blur: Allowance, budget: &'a Budget) -> Result<Self, Interrupted> {
        let (rates, room) = (source.operator(), budget.reserve("streaming the vectors", source.bytes())?);
        let operand = match source {
            Rates::OverMemory(_) => Operand::Memory(vec![0.0; rates.states()]),
            Rates::OverDisk(matrix) => Operand::Disk(Paged::zeros(rates.states())?, matrix),
        };
        let (mut waves, mut first) = (Vec::new(), 0);
        for block in 0..rates.blocks() {
            let rows = rates.rows(first).start..rates.rows(block).end;
            if rows.len() >= PAGE || block + 1 == rates.blocks() {
                waves.push((std::mem::replace(&mut first, block + 1)..block + 1, rows));
            }
        }
        // The last rounding is that of the length of a time interval, which acts as one of all rates.
        let allowance = rates.allowance() + Allowance::roundings(1) + blur;
        Ok(Self { rates, operand, waves, allowance, budget, _room: room })
    }

    pub fn states(&self) -> usize {
        self.rates.states()
    }

    /// Calls `work(first row, operand, inputs, outputs)` on each wave. It may change the operand.
    pub fn update<const R: usize, const W: usize, T: Send>(
        &mut self,
        inputs: [&Paged; R],
        outputs: [&Paged; W],
        work: impl Fn(usize, &mut [f64], [&[f64]; R], [&mut [f64]; W]) -> T + Sync,
    ) -> Result<Vec<T>, Interrupted> {
        const { assert!(1 + R + W <= SLOTS) };
        let (mut resident, paged) = match &mut self.operand {
            Operand::Memory(values) => (&mut values[..], None),
            Operand::Disk(paged, _) => (&mut [][..], Some(&*paged)),
        };
        let parts = Vec::from_iter(self.waves.iter().map(|(_, rows)| (rows, resident.split_off_mut(..rows.len()))));
        let wave = |buffer: &mut Vec<f64>, (rows, resident): (&Range<usize>, Option<&mut [f64]>)| {
            unless_cancelled(self.budget)?;
            let (spare, room) = grown(buffer, (1 + R + W) * rows.len()).split_at_mut(rows.len());
            let own = resident.unwrap_or(spare);
            paged.iter().try_for_each(|paged| paged.read(rows.start, own))?;
            let result = transfer(rows, inputs, outputs, room, |read, written| work(rows.start, own, read, written))?;
            paged.iter().try_for_each(|paged| paged.write(rows.start, own)).map(|()| result)
        };
        parts.into_par_iter().map_init(Vec::new, wave).collect()
    }

    /// Calls `work(first row, operand, forms of the operand, inputs, outputs)` on each wave.
    pub fn product<const F: usize, const R: usize, const W: usize, T: Send>(
        &self,
        forms: [Form; F],
        inputs: [&Paged; R],
        outputs: [&Paged; W],
        work: impl Fn(usize, &[f64], [&[f64]; F], [&[f64]; R], [&mut [f64]; W]) -> T + Sync,
    ) -> Result<Vec<T>, Interrupted> {
        const { assert!(1 + F + R + W <= SLOTS) };
        let wave = |[buffer, columns]: &mut [Vec<f64>; 2], (blocks, rows): &(Range<usize>, Range<usize>)| {
            unless_cancelled(self.budget)?;
            let mut room = grown(buffer, (1 + F + R + W) * (rows.len() + LANES));
            let ([spare], mut results) = (slots(&mut room, rows.len()), slots::<F>(&mut room, rows.len() + LANES));
            let own = match &self.operand {
                Operand::Memory(x) => &x[rows.clone()],
                Operand::Disk(x, _) => x.read(rows.start, spare).map(|()| &*spare)?,
            };
            for block in blocks.clone() {
                let (first, count) = (self.rates.rows(block).start - rows.start, self.rates.rows(block).len());
                let mut outs = results.each_mut().map(|out| &mut out[first..][..count.next_multiple_of(LANES)]);
                match &self.operand {
                    Operand::Memory(x) => {
                        forms.iter().zip(outs).for_each(|(&form, out)| self.rates.apply(form, block, x, out))
                    }
                    Operand::Disk(x, matrix) => {
                        outs.iter_mut().for_each(|out| out.fill(0.0));
                        matrix.strips(block, |strip| {
                            let part = &mut grown(columns, strip.columns.len())[..strip.columns.len()];
                            x.read(strip.columns.start, part)?;
                            for (&form, out) in forms.iter().zip(&mut outs) {
                                strip.add(form, part, &own[first..], &mut out[..count]);
                            }
                            Ok(())
                        })?;
                    }
                }
            }
            let results = results.map(|result| &result[..rows.len()]);
            transfer(rows, inputs, outputs, room, |read, written| work(rows.start, own, results, read, written))
        };
        self.waves.par_iter().map_init(Default::default, wave).collect()
    }

    /// Makes `x` the operand. Gives its sum and its range.
    pub fn load(&mut self, x: &Paged) -> Result<(f64, Interval), Interrupted> {
        let parts = self.update([x], [], |_, own, [x], []| {
            own.copy_from_slice(x);
            (x.iter().sum(), vector::range(x))
        })?;
        Ok(parts.into_iter().fold((0.0, EMPTY), |all, part: (f64, _)| (all.0 + part.0, vector::hull(all.1, part.1))))
    }

    /// Replaces each positive entry of `active` by the rate at which its state is left. Gives the greatest.
    pub fn exits(&self, active: &Paged) -> Result<f64, Interrupted> {
        let parts = self.product([Form::RowSums], [active], [active], |_, _, [sums], [active], [exit]| {
            for ((exit, sum), active) in exit.iter_mut().zip(sums).zip(active) {
                *exit = if *active > 0.0 { *sum } else { 0.0 };
            }
            vector::range(exit).high
        })?;
        Ok(parts.into_iter().fold(0.0, f64::max))
    }
}

/// The start of a hull.
pub const EMPTY: Interval = Interval::new(f64::INFINITY, f64::NEG_INFINITY);
