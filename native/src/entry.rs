//! The header of a pack entry.

use crate::fault::{Fault, Result};
use crate::object::{Id, Kind, id_from};

pub const PACK_HEADER_SIZE: u64 = 12;
pub const LONGEST_VARINT: usize = 9;
pub const LONGEST_HEADER: usize = LONGEST_VARINT + 32;

#[derive(Clone, Copy)]
pub enum Form {
    Whole(Kind),
    OffsetDelta(u64),
    RefDelta(Id),
}

#[derive(Clone, Copy)]
pub struct Header {
    pub form: Form,
    pub size: u64,
    pub length: usize,
}

/// Parses the start of `data`, which lies at `offset`. `None` means that it is too short.
pub fn parse_header(data: &[u8], offset: u64, id_size: usize) -> Result<Option<Header>> {
    let Some(&first) = data.first() else { return Ok(None) };
    let (mut size, mut length) = (u64::from(first & 15), 1);
    while data[length - 1] & 0x80 != 0 {
        if length == LONGEST_VARINT {
            return Err(Fault::Damaged("its size is too long"));
        }
        let Some(&byte) = data.get(length) else { return Ok(None) };
        size |= u64::from(byte & 0x7f) << (7 * length - 3);
        length += 1;
    }
    let form = match (first >> 4) & 7 {
        code @ 1..=4 => Form::Whole(Kind::ALL[usize::from(code) - 1]),
        6 => {
            let Some((distance, used)) = parse_distance(&data[length..])? else { return Ok(None) };
            if distance == 0 || distance > offset.saturating_sub(PACK_HEADER_SIZE) {
                return Err(Fault::Damaged("its delta base lies outside the pack"));
            }
            length += used;
            Form::OffsetDelta(offset - distance)
        }
        7 => {
            let Some(raw) = data.get(length..length + id_size) else { return Ok(None) };
            length += id_size;
            Form::RefDelta(id_from(raw))
        }
        _ => return Err(Fault::Damaged("it has an unknown type")),
    };
    Ok(Some(Header { form, size, length }))
}

fn parse_distance(data: &[u8]) -> Result<Option<(u64, usize)>> {
    let mut distance = u64::MAX;
    for place in 0..LONGEST_VARINT {
        let Some(&byte) = data.get(place) else { return Ok(None) };
        distance = (distance.wrapping_add(1) << 7) | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Ok(Some((distance, place + 1)));
        }
    }
    Err(Fault::Damaged("an offset is too long"))
}
