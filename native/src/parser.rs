//! Parses the entries of a growing pack in order, and can pause in the middle of one.

use std::path::Path;

use crate::entry::{EntryType, Header, PACK_HEADER_SIZE};
use crate::error::{Limits, Result, reserve};
use crate::object::{Hasher, ObjectType};
use crate::stream::{EntryStream, Step};

const LARGEST_BUFFERED_BLOB: u64 = 8 << 20;

/// An inflated entry. A large blob is hashed as it passes, and has no `body`.
pub struct Entry {
    pub header: Header,
    pub body: Vec<u8>,
    pub hasher: Option<Box<Hasher>>,
}

/// The outcome of one step: no input, that many bytes inflated, or the end of an entry.
pub enum ParseStep {
    NeedMoreInput,
    Inflated(usize),
    Complete { entry: Entry, crc: u32 },
}

/// A sequential parser of pack entries.
pub struct Parser {
    /// Where the last complete entry ends.
    pub position: u64,
    stream: EntryStream,
    partial: Option<Entry>,
    id_size: usize,
    limits: Limits,
}

impl Parser {
    pub fn open(path: &Path, id_size: usize, limits: Limits) -> Result<Self> {
        let stream = EntryStream::open(path, id_size, 256 << 10)?;
        Ok(Self { position: PACK_HEADER_SIZE, stream, partial: None, id_size, limits })
    }

    pub fn drop_partial_entry(&mut self) {
        self.partial = None;
        self.stream.discard_read_ahead();
    }

    pub fn step(&mut self, end: u64) -> Result<ParseStep> {
        let mut entry = match self.partial.take() {
            Some(entry) => entry,
            None => match self.stream.start(self.position, end)? {
                Some(header) => self.begin(header)?,
                None => return Ok(ParseStep::NeedMoreInput),
            },
        };
        let step = self.stream.step(end)?;
        if let Step::Piece(piece) | Step::Last(piece) = step {
            if let Some(hasher) = &mut entry.hasher {
                hasher.update(piece);
            } else {
                reserve(&mut entry.body, piece.len())?;
                entry.body.extend_from_slice(piece);
            }
        }
        let parsed = match step {
            Step::NeedMoreInput => ParseStep::NeedMoreInput,
            Step::Piece(piece) => ParseStep::Inflated(piece.len()),
            Step::Last(_) => {
                self.position = self.stream.position;
                return Ok(ParseStep::Complete { entry, crc: self.stream.crc.clone().finalize() });
            }
        };
        self.partial = Some(entry);
        Ok(parsed)
    }

    fn begin(&self, header: Header) -> Result<Entry> {
        match header.entry_type {
            EntryType::Whole(object_type) => self.limits.check_object(object_type, header.size)?,
            _ => self.limits.check_delta(header.size)?,
        }
        let mut entry = Entry { header, body: Vec::new(), hasher: None };
        if header.size <= LARGEST_BUFFERED_BLOB {
            reserve(&mut entry.body, header.size as usize)?;
        } else if let EntryType::Whole(ObjectType::Blob) = header.entry_type {
            entry.hasher = Some(Box::new(Hasher::new(self.id_size, ObjectType::Blob, header.size)));
        }
        Ok(entry)
    }
}
