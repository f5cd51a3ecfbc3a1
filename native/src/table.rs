//! The table of a pack's entries, from which its idx is written. See gitformat-pack(5).
//!
//! ```text
//! fan-out (256 x 4 bytes) | sorted ids | CRC-32s | 4-byte offsets | 8-byte offsets
//! ```

use foldhash::HashMap;

use crate::error::{Error, Limits, Result};
use crate::object::{Id, ObjectType};

const LARGE_OFFSET: u32 = 1 << 31;

/// What is known of one entry. `depth` is the length of its delta chain.
pub struct Row {
    pub offset: u64,
    pub crc: u32,
    pub depth: u32,
    /// Known as soon as the content is. The id follows a little later.
    pub object_type: Option<ObjectType>,
    pub id: Id,
}

/// A pack's entries, and in `absent` the objects that they link to but that are not among them.
#[derive(Default)]
pub struct Table {
    id_size: usize,
    pub rows: Vec<Row>,
    pub row_by_id: HashMap<Id, u32>,
    pub absent: HashMap<Id, ObjectType>,
}

impl Table {
    pub fn new(id_size: usize) -> Self {
        Self { id_size, ..Self::default() }
    }

    pub fn row_of(&self, id: &Id) -> Option<usize> {
        self.row_by_id.get(id).map(|&row| row as usize)
    }

    pub fn offset_of(&self, id: &Id) -> Option<u64> {
        self.row_of(id).map(|row| self.rows[row].offset)
    }

    /// Records a link to an object, and checks that all links agree on its type.
    pub fn link(&mut self, id: Id, object_type: ObjectType, limits: &Limits) -> Result<()> {
        let known = match self.row_of(&id) {
            Some(row) => self.rows[row].object_type,
            None => Some(*self.absent.entry(id).or_insert(object_type)),
        };
        limits.check_count(self.absent.len())?;
        if known == Some(object_type) { Ok(()) } else { Err(self.wrong_type(&id)) }
    }

    /// Sets the id of a row. Returns the first row with that id, which differs for a duplicate.
    pub fn set_id(&mut self, row: usize, id: Id) -> Result<usize> {
        if self.absent.remove(&id).is_some_and(|linked| Some(linked) != self.rows[row].object_type)
        {
            return Err(self.wrong_type(&id));
        }
        self.rows[row].id = id;
        Ok(*self.row_by_id.entry(id).or_insert(row as u32) as usize)
    }

    fn wrong_type(&self, id: &Id) -> Error {
        let hex: String = id[..self.id_size].iter().map(|byte| format!("{byte:02x}")).collect();
        Error::InvalidPack(format!("the object {hex} is not of the type that a link to it says"))
    }

    /// All of an idx file that lies between its signature and its checksums.
    pub fn idx_tables(&self) -> Vec<u8> {
        let mut rows: Vec<&Row> = self.rows.iter().collect();
        rows.sort_unstable_by(|left, right| {
            (&left.id, left.offset).cmp(&(&right.id, right.offset))
        });
        let mut tables = Vec::with_capacity(1024 + rows.len() * (self.id_size + 8));
        for first in 0..=u8::MAX {
            tables.extend((rows.partition_point(|row| row.id[0] <= first) as u32).to_be_bytes());
        }
        rows.iter().for_each(|row| tables.extend_from_slice(&row.id[..self.id_size]));
        rows.iter().for_each(|row| tables.extend(row.crc.to_be_bytes()));
        let mut large = Vec::new();
        for row in rows {
            if row.offset < u64::from(LARGE_OFFSET) {
                tables.extend((row.offset as u32).to_be_bytes());
            } else {
                tables.extend((LARGE_OFFSET | (large.len() / 8) as u32).to_be_bytes());
                large.extend(row.offset.to_be_bytes());
            }
        }
        tables.extend(large);
        tables
    }
}
