//! Applies a delta. See "Deltified representation" in gitformat-pack(5).
//!
//! ```text
//! delta   base size, result size, instruction...   sizes: 7 bits a byte, lowest first
//! copy    1sssoooo [offset: 0-4 bytes] [size: 0-3 bytes]
//! insert  0nnnnnnn [n bytes of data]               n = 0 is reserved
//! ```
//!
//! Each `o` and `s` bit says whether that byte of the little-endian offset or size follows.
//! A copy of size 0 means 0x10000.

use crate::entry::LONGEST_VARINT;
use crate::error::{Error, Limits, Result, reserve};
use crate::object::Object;
use crate::stopping::{INTERVAL, pace};

const WORK_PER_INSTRUCTION: usize = 8;

const WRONG_SIZE: Error = Error::InvalidEntry("its delta does not make the size that it declares");

/// A copy instruction: its offset in the result, its offset in the base, and its length.
#[derive(Clone, Copy, Default)]
pub struct Copied {
    pub target: usize,
    pub source: usize,
    pub length: usize,
}

/// Builds the object that `delta` describes, and calls `on_copy` for each copy instruction.
pub fn apply(
    base: &Object,
    delta: &[u8],
    limits: &Limits,
    mut on_copy: impl FnMut(Copied),
) -> Result<Object> {
    let mut rest = delta;
    let (base_size, size) = (take_size(&mut rest)?, take_size(&mut rest)?);
    if base_size != base.data.len() as u64 {
        return Err(Error::InvalidEntry("its delta is for a base of another size"));
    }
    limits.check_object(base.object_type, size)?;
    limits.check_delta(base_size + delta.len() as u64 + size)?;
    let size = usize::try_from(size).map_err(|_| Error::LimitExceeded("max_delta_bytes"))?;
    let mut data = Vec::new();
    reserve(&mut data, size)?;
    let mut work = 0;
    while let Some(&opcode) = rest.split_off_first() {
        let piece = match opcode {
            0 => return Err(Error::InvalidEntry("its delta holds the reserved instruction 0")),
            1..0x80 => rest.split_off(..usize::from(opcode)).ok_or(WRONG_SIZE)?,
            _ => {
                let source = take_operand(&mut rest, opcode & 15)?;
                let length = match take_operand(&mut rest, (opcode >> 4) & 7)? {
                    0 => 0x10000,
                    length => length,
                };
                on_copy(Copied { target: data.len(), source, length });
                let piece = base.data.get(source..source.saturating_add(length));
                piece.ok_or(Error::InvalidEntry("its delta copies from outside its base"))?
            }
        };
        if piece.len() > size - data.len() {
            return Err(WRONG_SIZE);
        }
        data.extend_from_slice(piece);
        work += piece.len() + WORK_PER_INSTRUCTION;
        if work > INTERVAL {
            pace(std::mem::take(&mut work))?;
        }
    }
    pace(work)?;
    if data.len() == size { Ok(Object::new(base.object_type, data)) } else { Err(WRONG_SIZE) }
}

/// The sizes of its base and of its result that a delta declares.
pub fn declared_sizes(mut delta: &[u8]) -> Option<(usize, usize)> {
    let mut take = || take_size(&mut delta).ok().map(|size| size.try_into().unwrap_or(usize::MAX));
    take().zip(take())
}

pub fn take_size(rest: &mut &[u8]) -> Result<u64> {
    let mut size = 0;
    for index in 0..LONGEST_VARINT {
        let Some(&byte) = rest.split_off_first() else { break };
        size |= u64::from(byte & 0x7f) << (7 * index);
        if byte < 0x80 {
            return Ok(size);
        }
    }
    Err(Error::InvalidEntry("its delta has a malformed size"))
}

/// Reads the offset or size of a copy. Each bit of `present` says whether that byte follows.
fn take_operand(rest: &mut &[u8], present: u8) -> Result<usize> {
    let mut value = 0;
    for index in (0..4).filter(|index| present & (1 << index) != 0) {
        value |= usize::from(*rest.split_off_first().ok_or(WRONG_SIZE)?) << (8 * index);
    }
    Ok(value)
}
