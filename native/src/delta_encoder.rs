//! Makes a delta, in the format that `delta` describes.
//!
//! Blocks of the base are put in a table. The target is looked up there at every position, and a
//! hit is extended in both directions into a copy. What lies between copies is inserted.

const BLOCK: usize = 16;
/// In a larger base the blocks lie further apart, so that the table stays small.
const MOST_BLOCKS: usize = 1 << 18;
/// How many blocks with one hash are compared, to find the longest copy.
const MOST_CANDIDATES: usize = 16;
const LONG_ENOUGH: usize = 4096;
const LONGEST_INSERT: usize = 0x7f;
const LONGEST_COPY: usize = 0xff_ffff;
const NONE: u32 = u32::MAX;

/// The blocks of a base, in a chained hash table.
struct Blocks<'a> {
    base: &'a [u8],
    stride: usize,
    heads: Vec<u32>,
    next: Vec<u32>,
}

impl<'a> Blocks<'a> {
    fn new(base: &'a [u8]) -> Self {
        let stride = BLOCK.max(base.len() / MOST_BLOCKS);
        let count = base.len().checked_sub(BLOCK).map_or(0, |last| last / stride + 1);
        let heads = vec![NONE; (4 * count).next_power_of_two()];
        let mut blocks = Self { base, stride, heads, next: vec![NONE; count] };
        for block in (0..count).rev() {
            if let Some(slot) = blocks.slot(&base[block * stride..]) {
                blocks.next[block] = std::mem::replace(&mut blocks.heads[slot], block as u32);
            }
        }
        blocks
    }

    fn slot(&self, data: &[u8]) -> Option<usize> {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let block = u128::from_le_bytes(*data.first_chunk::<BLOCK>()?);
        let mixed = (block as u64).wrapping_mul(ODD).rotate_left(32) ^ (block >> 64) as u64;
        Some(((u128::from(mixed.wrapping_mul(ODD)) * self.heads.len() as u128) >> 64) as usize)
    }

    /// Where the base has the longest start of `data`, and how long that is.
    fn longest_match(&self, data: &[u8]) -> Option<(usize, usize)> {
        let (mut block, mut best) = (self.heads[self.slot(data)?], (0, 0));
        for _ in 0..MOST_CANDIDATES {
            if block == NONE || best.1 >= LONG_ENOUGH {
                break;
            }
            let source = block as usize * self.stride;
            let length = common_length(&self.base[source..], data);
            if length > best.1 {
                best = (source, length);
            }
            block = self.next[block as usize];
        }
        (best.1 >= BLOCK).then_some(best)
    }
}

/// Returns a delta that builds `target` from `base`, or `None` if it exceeds `max_size`.
pub fn make_delta(base: &[u8], target: &[u8], max_size: usize) -> Option<Vec<u8>> {
    u32::try_from(base.len()).ok()?;
    let blocks = Blocks::new(base);
    let mut delta = Vec::new();
    push_size(&mut delta, base.len());
    push_size(&mut delta, target.len());
    let (mut done, mut at) = (0, 0);
    while at < target.len() {
        let Some((source, length)) = blocks.longest_match(&target[at..]) else {
            at += 1;
            // A copy may yet reach back as far as the blocks are apart.
            if delta.len() + at - done > max_size.saturating_add(blocks.stride) {
                return None;
            }
            continue;
        };
        let before = base[..source].iter().rev().zip(target[done..at].iter().rev());
        let back = before.take_while(|(ours, theirs)| ours == theirs).count();
        push_insert(&mut delta, &target[done..at - back]);
        push_copy(&mut delta, source - back, length + back);
        at += length;
        done = at;
    }
    push_insert(&mut delta, &target[done..]);
    (delta.len() <= max_size).then_some(delta)
}

/// The number of bytes at the start that are the same in both.
pub fn common_length(ours: &[u8], theirs: &[u8]) -> usize {
    let blocks = ours.as_chunks::<BLOCK>().0.iter().zip(theirs.as_chunks::<BLOCK>().0);
    let start = BLOCK * blocks.take_while(|(ours, theirs)| ours == theirs).count();
    let bytes = ours[start..].iter().zip(&theirs[start..]);
    start + bytes.take_while(|(ours, theirs)| ours == theirs).count()
}

fn push_size(delta: &mut Vec<u8>, mut size: usize) {
    while size > 0x7f {
        delta.push(0x80 | size as u8);
        size >>= 7;
    }
    delta.push(size as u8);
}

fn push_insert(delta: &mut Vec<u8>, data: &[u8]) {
    for piece in data.chunks(LONGEST_INSERT) {
        delta.push(piece.len() as u8);
        delta.extend_from_slice(piece);
    }
}

fn push_copy(delta: &mut Vec<u8>, source: usize, length: usize) {
    for start in (source..source + length).step_by(LONGEST_COPY) {
        let size = LONGEST_COPY.min(source + length - start);
        let opcode = delta.len();
        delta.push(0x80);
        let operands = (start as u64 | (size as u64) << 32).to_le_bytes();
        for (place, byte) in operands.into_iter().enumerate().filter(|(_, byte)| *byte != 0) {
            delta[opcode] |= 1 << place;
            delta.push(byte);
        }
    }
}
