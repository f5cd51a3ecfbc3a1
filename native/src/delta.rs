//! Deltas: two sizes, then instructions that copy from the base or insert new bytes.

use crate::entry::LONGEST_VARINT;
use crate::fault::{Fault, Limits, Result, reserve};
use crate::object::Object;

const WRONG_SIZE: Fault = Fault::Damaged("its delta does not make the size that it declares");

#[derive(Clone, Copy, Default)]
pub struct Copied {
    pub target: usize,
    pub source: usize,
    pub length: usize,
}

pub fn apply(
    base: &Object,
    delta: &[u8],
    limits: &Limits,
    mut on_copy: impl FnMut(Copied),
) -> Result<Object> {
    let mut rest = delta;
    let (base_size, size) = (take_size(&mut rest)?, take_size(&mut rest)?);
    if base_size != base.data.len() as u64 {
        return Err(Fault::Damaged("its delta is for a base of another size"));
    }
    limits.check_object(base.kind, size)?;
    limits.check_delta(base_size + delta.len() as u64 + size)?;
    let size = usize::try_from(size).map_err(|_| Fault::Limit("max_delta_bytes"))?;
    let mut data = Vec::new();
    reserve(&mut data, size)?;
    while let Some(&opcode) = rest.split_off_first() {
        let piece = match opcode {
            0 => return Err(Fault::Damaged("its delta holds the reserved instruction 0")),
            1..0x80 => rest.split_off(..usize::from(opcode)).ok_or(WRONG_SIZE)?,
            _ => {
                let source = take_operand(&mut rest, opcode & 15)?;
                let length = match take_operand(&mut rest, (opcode >> 4) & 7)? {
                    0 => 0x10000,
                    length => length,
                };
                on_copy(Copied { target: data.len(), source, length });
                let piece = base.data.get(source..source.saturating_add(length));
                piece.ok_or(Fault::Damaged("its delta copies from outside its base"))?
            }
        };
        if piece.len() > size - data.len() {
            return Err(WRONG_SIZE);
        }
        data.extend_from_slice(piece);
    }
    if data.len() == size { Ok(Object::new(base.kind, data)) } else { Err(WRONG_SIZE) }
}

fn take_size(rest: &mut &[u8]) -> Result<u64> {
    let mut size = 0;
    for place in 0..LONGEST_VARINT {
        let Some(&byte) = rest.split_off_first() else { break };
        size |= u64::from(byte & 0x7f) << (7 * place);
        if byte < 0x80 {
            return Ok(size);
        }
    }
    Err(Fault::Damaged("its delta has a malformed size"))
}

/// Each bit of `present` says whether that byte of the number follows.
fn take_operand(rest: &mut &[u8], present: u8) -> Result<usize> {
    let mut value = 0;
    for place in (0..4).filter(|place| present & (1 << place) != 0) {
        value |= usize::from(*rest.split_off_first().ok_or(WRONG_SIZE)?) << (8 * place);
    }
    Ok(value)
}
