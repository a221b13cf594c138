//! Markings packed into bits, with a hash table from each to its index.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::model::Tokens;

type Packed = SmallVec<[u64; 8]>;

#[derive(Clone)]
pub struct Store {
    /// Each place's word, first bit and number of bits.
    fields: Vec<(usize, u32, u32)>,
    stride: usize,
    words: Vec<u64>,
    table: HashTable<u32>,
}

fn bits(tokens: Tokens) -> u32 {
    tokens.max(1).ilog2() + 1
}

impl Store {
    pub fn new(places: usize) -> Self {
        Self::with_widths(std::iter::repeat_n(1, places))
    }

    fn with_widths(widths: impl Iterator<Item = u32>) -> Self {
        let (mut word, mut bit) = (0, 0);
        let field = |width: u32| {
            (word, bit) = if bit + width > 64 { (word + 1, width) } else { (word, bit + width) };
            (word, bit - width, width)
        };
        let fields = widths.map(field).collect();
        Self { fields, stride: word + 1, words: Vec::new(), table: HashTable::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.table.len()
    }

    pub fn places(&self) -> usize {
        self.fields.len()
    }

    pub fn bytes(&self) -> u64 {
        (8 * self.words.capacity() + 6 * self.table.capacity()) as u64
    }

    /// `None` if a place has more tokens than its field holds.
    fn pack(&self, marking: &[Tokens]) -> Option<Packed> {
        let (mut packed, mut spilled) = (Packed::from_elem(0, self.stride), 0);
        for (&(word, bit, width), &tokens) in self.fields.iter().zip(marking) {
            packed[word] |= u64::from(tokens) << bit;
            spilled |= u64::from(tokens) >> width;
        }
        (spilled == 0).then_some(packed)
    }

    pub fn get(&self, index: usize, marking: &mut [Tokens]) {
        let packed = &self.words[index * self.stride..];
        for (&(word, bit, width), tokens) in self.fields.iter().zip(marking) {
            *tokens = ((packed[word] >> bit) & ((1 << width) - 1)) as Tokens;
        }
    }

    pub fn find(&self, marking: &[Tokens]) -> Option<usize> {
        let packed = self.pack(marking)?;
        let same = |&index: &u32| self.words[index as usize * self.stride..][..self.stride] == packed[..];
        self.table.find(FxBuildHasher.hash_one(&packed[..]), same).map(|&index| index as usize)
    }

    /// The marking's index, which is new unless it was there.
    pub fn insert(&mut self, marking: &[Tokens]) -> usize {
        let Some(packed) = self.pack(marking) else {
            self.widen(marking);
            return self.insert(marking);
        };
        let (next, Self { words, stride, table, .. }) = (self.len() as u32, self);
        let at = |&index: &u32| &words[index as usize * *stride..][..*stride];
        let entry = table.entry(
            FxBuildHasher.hash_one(&packed[..]),
            |index| *at(index) == packed[..],
            |index| FxBuildHasher.hash_one(at(index)),
        );
        let index = *entry.or_insert(next).get();
        if index == next {
            words.extend(packed);
        }
        index as usize
    }

    /// Packs everything again, with room for `marking`. Places tend to outgrow their fields one after the other, so
    /// all narrow fields grow along.
    fn widen(&mut self, marking: &[Tokens]) {
        let outgrown = self.fields.iter().zip(marking).filter(|(field, tokens)| bits(**tokens) > field.2);
        let floor =
            if self.len() > 1000 { outgrown.map(|(field, _)| field.2 + 1).max().unwrap_or(1).min(4) } else { 1 };
        let width = |(field, &tokens): (&(usize, u32, u32), &Tokens)| {
            if bits(tokens) > field.2 { bits(tokens) + 1 } else { field.2.max(floor) }
        };
        let mut wider = Self::with_widths(self.fields.iter().zip(marking).map(width));
        let mut old = vec![0; self.places()];
        for index in 0..self.len() {
            self.get(index, &mut old);
            wider.insert(&old);
        }
        *self = wider;
    }
}
