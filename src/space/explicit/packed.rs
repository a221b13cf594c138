//! Markings packed into bits, with a hash table from each to its index.

use smallvec::SmallVec;

use crate::model::Tokens;
use crate::table::RowTable;

type Packed = SmallVec<[u64; 8]>;

#[derive(Clone)]
pub struct PackedMarkings {
    /// Each place's word, first bit and number of bits.
    fields: Vec<(usize, u32, u32)>,
    stride: usize,
    rows: RowTable<u64>,
}

fn bits(tokens: Tokens) -> u32 {
    tokens.max(1).ilog2() + 1
}

impl PackedMarkings {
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
        Self { fields, stride: word + 1, rows: RowTable::new(word + 1) }
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.count()
    }

    pub fn places(&self) -> usize {
        self.fields.len()
    }

    pub fn bytes(&self) -> u64 {
        self.rows.bytes()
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
        let packed = self.rows.row(index);
        for (&(word, bit, width), tokens) in self.fields.iter().zip(marking) {
            *tokens = ((packed[word] >> bit) & ((1 << width) - 1)) as Tokens;
        }
    }

    pub fn find(&self, marking: &[Tokens]) -> Option<usize> {
        self.rows.find(&self.pack(marking)?)
    }

    /// The marking's index, which is new unless it was there.
    pub fn insert(&mut self, marking: &[Tokens]) -> usize {
        let Some(packed) = self.pack(marking) else {
            self.widen(marking);
            return self.insert(marking);
        };
        self.rows.insert(&packed)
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
