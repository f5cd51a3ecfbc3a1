//! Parses the header of a pack entry. See gitformat-pack(5).
//!
//! ```text
//! Mtttssss  Msssssss ...  [delta base]  zlib data
//!
//! M  another byte follows      s  the inflated size, lowest bits first
//! t  1 commit, 2 tree, 3 blob, 4 tag
//!    6 OFS_DELTA: the base is given as a distance back from this entry
//!    7 REF_DELTA: the base is given as a raw object id
//! ```

use crate::error::{Error, Result};
use crate::object::{Id, ObjectType, id_from};

pub const PACK_HEADER_SIZE: u64 = 12;
pub const LONGEST_VARINT: usize = 9;
pub const LONGEST_HEADER: usize = LONGEST_VARINT + 32;

/// How an entry stores its object: whole, or as a delta on the base at an offset or with an id.
#[derive(Clone, Copy)]
pub enum EntryType {
    Whole(ObjectType),
    OffsetDelta(u64),
    RefDelta(Id),
}

/// An entry's header. `size` is that of the inflated data, and `length` that of the header.
#[derive(Clone, Copy)]
pub struct Header {
    pub entry_type: EntryType,
    pub size: u64,
    pub length: usize,
}

/// Parses the start of `data`, which lies at `offset`. `None` means that it is too short.
pub fn parse_header(data: &[u8], offset: u64, id_size: usize) -> Result<Option<Header>> {
    let Some(&first) = data.first() else { return Ok(None) };
    let (mut size, mut length) = (u64::from(first & 15), 1);
    while data[length - 1] & 0x80 != 0 {
        if length == LONGEST_VARINT {
            return Err(Error::InvalidEntry("its size is too long"));
        }
        let Some(&byte) = data.get(length) else { return Ok(None) };
        size |= u64::from(byte & 0x7f) << (7 * length - 3);
        length += 1;
    }
    let entry_type = match (first >> 4) & 7 {
        number @ 1..=4 => EntryType::Whole(ObjectType::ALL[usize::from(number) - 1]),
        6 => {
            let Some((distance, used)) = parse_distance(&data[length..])? else { return Ok(None) };
            if distance == 0 || distance > offset.saturating_sub(PACK_HEADER_SIZE) {
                return Err(Error::InvalidEntry("its delta base lies outside the pack"));
            }
            length += used;
            EntryType::OffsetDelta(offset - distance)
        }
        7 => {
            let Some(raw) = data.get(length..length + id_size) else { return Ok(None) };
            length += id_size;
            EntryType::RefDelta(id_from(raw))
        }
        _ => return Err(Error::InvalidEntry("it has an unknown type")),
    };
    Ok(Some(Header { entry_type, size, length }))
}

/// Parses the distance of an OFS_DELTA: big-endian, with one added before each shift.
pub fn parse_distance(data: &[u8]) -> Result<Option<(u64, usize)>> {
    let mut distance = u64::MAX;
    for index in 0..LONGEST_VARINT {
        let Some(&byte) = data.get(index) else { return Ok(None) };
        distance = (distance.wrapping_add(1) << 7) | u64::from(byte & 0x7f);
        if byte < 0x80 {
            return Ok(Some((distance, index + 1)));
        }
    }
    Err(Error::InvalidEntry("an offset is too long"))
}
