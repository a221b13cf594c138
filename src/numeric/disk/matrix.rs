//! A rate matrix in a scratch file. Only the place of each block stays in memory.

use std::cell::Cell;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::scratch::Scratch;
use super::strips::{Entry, Strip, WIDTH, decode, encode};
use crate::budget::{Budget, Interrupted, bytes};
use crate::numeric::matrix::{Form, Operator};
use crate::numeric::rounding::Allowance;

/// What an entry takes while its block is gathered, sorted and encoded, in lists that grow by doubling.
const ENCODING_BYTES: u64 = 128;
/// The blocks that a transposition gathers in one pass at most.
const LARGEST_BATCH: u64 = 64;

pub struct DiskMatrix {
    pub(super) file: Scratch,
    boundaries: Vec<usize>,
    blocks: Vec<Outline>,
    /// The first word of each block.
    starts: Vec<u64>,
    /// How far the entries were from the true rates when they were given.
    pub inherited: Allowance,
    /// The first read that failed where no error could be returned.
    fault: OnceLock<Interrupted>,
}

/// What is known of a block without reading it.
struct Outline {
    words: usize,
    entries: usize,
    /// The most entries in a row.
    longest: usize,
    columns: Box<[Range<usize>]>,
}

thread_local! {
    static WORDS: Cell<Vec<u64>> = const { Cell::new(Vec::new()) };
}

impl DiskMatrix {
    /// `source` adds the entries of some blocks to a list, `batch` blocks at a time. It is asked twice, and must answer
    /// alike: once to learn the size of the file, and once to fill it.
    pub fn write<E: From<Interrupted> + Send>(
        boundaries: &[usize],
        batch: usize,
        source: impl Fn(Range<usize>, &mut Vec<Entry>) -> Result<(), E> + Sync,
        budget: &Budget,
    ) -> Result<Self, E> {
        assert!(boundaries.windows(2).all(|rows| rows[1] - rows[0] <= WIDTH), "a block has too many rows");
        let (count, done) = (boundaries.len() - 1, AtomicUsize::new(0));
        let encoded = |first: usize| {
            budget.poll()?;
            budget.report(
                "writing the matrix",
                Some(done.fetch_add(batch, Relaxed) as f64 / (2 * (count + batch)) as f64),
            );
            let (blocks, mut entries) = (first..count.min(first + batch), Vec::new());
            source(blocks.clone(), &mut entries)?;
            let _room = budget.reserve("a block of the rate matrix", ENCODING_BYTES * entries.len() as u64)?;
            if blocks.len() > 1 {
                entries.sort_unstable_by_key(|entry| entry.0);
            }
            let mut rest = &mut entries[..];
            let one = |block: usize| {
                let own = rest.partition_point(|entry| entry.0 < boundaries[block + 1]);
                Outline::with_words(
                    boundaries[block]..boundaries[block + 1],
                    rest.split_off_mut(..own).unwrap_or_default(),
                )
            };
            Ok::<_, E>(Vec::from_iter(blocks.map(one)))
        };
        let firsts = || (0..count).into_par_iter().step_by(batch);
        let outline = |first| Ok(Vec::from_iter(encoded(first)?.into_iter().map(|block| block.0)));
        let outlines: Vec<Vec<Outline>> = firsts().map(outline).collect::<Result<_, E>>()?;
        let (blocks, mut words) = (Vec::from_iter(outlines.into_iter().flatten()), 0);
        let start = |block: &Outline| {
            words += block.words as u64;
            words - block.words as u64
        };
        let starts = Vec::from_iter(blocks.iter().map(start));
        let file = Scratch::new("the rate matrix", 8 * words)?;
        firsts().try_for_each(|first| {
            for ((_, words), start) in encoded(first)?.iter().zip(&starts[first..]) {
                file.write(8 * start, bytemuck::cast_slice(words))?;
            }
            Ok::<_, E>(())
        })?;
        let (boundaries, inherited, fault) = (boundaries.to_vec(), Allowance::NONE, OnceLock::new());
        let matrix = Self { file, boundaries, blocks, starts, inherited, fault };
        tracing::info!("the matrix takes {} on disk for {} rates", bytes(8 * words), matrix.entries());
        budget.admit("the blocks of the rate matrix", matrix.bytes())?;
        Ok(matrix)
    }

    pub fn copy(operator: &dyn Operator, budget: &Budget) -> Result<Self, Interrupted> {
        let source = |blocks: Range<usize>, entries: &mut Vec<Entry>| {
            operator.visit(blocks.start, &mut |row, column, rate| entries.push((row, column, rate)));
            Ok::<_, Interrupted>(())
        };
        Ok(Self { inherited: operator.allowance(), ..Self::write(operator.boundaries(), 1, source, budget)? })
    }

    /// With the same blocks.
    pub fn transposed(&self, budget: &Budget) -> Result<Self, Interrupted> {
        let source = |blocks: Range<usize>, entries: &mut Vec<Entry>| {
            let wanted = self.boundaries[blocks.start]..self.boundaries[blocks.end];
            let overlaps = |columns: &Range<usize>| columns.start < wanted.end && wanted.start < columns.end;
            for block in (0..self.blocks()).filter(|&block| self.blocks[block].columns.iter().any(overlaps)) {
                budget.poll()?;
                self.strips(block, |strip| {
                    if overlaps(&strip.columns) {
                        let turned = |row, column, rate| (column, self.boundaries[block] + row, rate);
                        strip.visit(|row, column, rate| {
                            entries.extend(wanted.contains(&column).then(|| turned(row, column, rate)))
                        });
                    }
                    Ok(())
                })?;
            }
            Ok::<_, Interrupted>(())
        };
        // A quarter of the memory is planned for, as some blocks have more entries than others.
        let each = ENCODING_BYTES * (1 + self.entries() / self.blocks() as u64) * rayon::current_num_threads() as u64;
        let batch = (budget.memory_left() / 4 / each).clamp(1, LARGEST_BATCH) as usize;
        Ok(Self { inherited: self.allowance(), ..Self::write(&self.boundaries, batch, source, budget)? })
    }

    /// Whether all that the matrix has given as an [`Operator`] was really read. If not, it was zeros.
    pub fn was_read(&self) -> Result<(), Interrupted> {
        self.fault.get().cloned().map_or(Ok(()), Err)
    }

    /// Reads a block, and calls `work` on each of its strips.
    pub(super) fn strips(
        &self,
        block: usize,
        work: impl FnMut(Strip) -> Result<(), Interrupted>,
    ) -> Result<(), Interrupted> {
        let (mut buffer, size) = (WORDS.take(), self.blocks[block].words);
        buffer.resize(buffer.len().max(size), 0);
        self.file.read(8 * self.starts[block], bytemuck::cast_slice_mut(&mut buffer[..size]))?;
        decode(&buffer[..size]).try_for_each(work)?;
        WORDS.set(buffer);
        Ok(())
    }

    fn strips_or_fault(&self, block: usize, mut work: impl FnMut(Strip)) {
        let read = self.strips(block, |strip| {
            work(strip);
            Ok(())
        });
        if let Err(fault) = read {
            self.fault.get_or_init(|| fault);
        }
    }
}

impl Outline {
    fn with_words(rows: Range<usize>, entries: &mut [Entry]) -> (Self, Vec<u64>) {
        let mut lengths = vec![0; rows.len()];
        for (row, ..) in entries.iter_mut() {
            *row -= rows.start;
            lengths[*row] += 1;
        }
        let (words, longest) = (encode(entries), lengths.into_iter().max().unwrap_or(0));
        let columns = decode(&words).map(|strip| strip.columns).collect();
        (Self { words: words.len(), entries: entries.len(), longest, columns }, words)
    }
}

impl Operator for DiskMatrix {
    fn boundaries(&self) -> &[usize] {
        &self.boundaries
    }

    fn entries(&self) -> u64 {
        self.blocks.iter().map(|block| block.entries as u64).sum()
    }

    fn bytes(&self) -> u64 {
        let outlines: usize =
            self.blocks.iter().map(|block| size_of::<Outline>() + 32 + size_of_val(&*block.columns)).sum();
        let largest = self.blocks.iter().map(|block| 8 * block.words).max().unwrap_or(0);
        (outlines + 2 * largest * rayon::current_num_threads()) as u64
    }

    /// A word costs about as much to read as to apply.
    fn work(&self) -> f64 {
        let words = self.starts[self.blocks() - 1] + self.blocks[self.blocks() - 1].words as u64;
        2.0 * words as f64 + 2.0 * self.states() as f64
    }

    fn allowance(&self) -> Allowance {
        self.inherited + Allowance::row(self.blocks.iter().map(|block| block.longest).max().unwrap_or(0))
    }

    fn apply(&self, form: Form, block: usize, x: &[f64], out: &mut [f64]) {
        let (rows, part) = (self.rows(block), |range: Range<usize>| x.get(range).unwrap_or_default());
        out.fill(0.0);
        self.strips_or_fault(block, |strip| {
            strip.add(form, part(strip.columns.clone()), part(rows.clone()), &mut out[..rows.len()])
        });
    }

    fn visit(&self, block: usize, visit: &mut dyn FnMut(usize, usize, f64)) {
        let first = self.boundaries[block];
        self.strips_or_fault(block, |strip| strip.visit(|row, column, rate| visit(first + row, column, rate)));
    }

    fn columns_read(&self, block: usize) -> Vec<Range<usize>> {
        self.blocks[block].columns.to_vec()
    }
}
