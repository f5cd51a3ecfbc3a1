//! Inflates entries out of a pack file that may still be growing.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use zlib_rs::{Inflate, InflateFlush, Status};

use crate::entry::{Header, LONGEST_HEADER, parse_header};
use crate::fault::{Fault, Result};

const OUTPUT_STEP: usize = 128 << 10;

pub enum Step<'a> {
    /// The file holds no more.
    Starved,
    Piece(&'a [u8]),
    Last(&'a [u8]),
}

/// `start` an entry, and then `step` through it.
pub struct EntryStream {
    pub position: u64,
    pub crc: crc32fast::Hasher,
    file: File,
    id_size: usize,
    read_ahead: u64,
    window: Vec<u8>,
    window_start: u64,
    inflate: Inflate,
    output: Vec<u8>,
    remaining: u64,
}

impl EntryStream {
    pub fn open(path: &Path, id_size: usize, read_ahead: u64) -> Result<Self> {
        Ok(Self {
            position: 0,
            crc: crc32fast::Hasher::new(),
            file: File::open(path)?,
            id_size,
            read_ahead,
            window: Vec::new(),
            window_start: 0,
            inflate: Inflate::new(true, 15),
            output: vec![0; OUTPUT_STEP],
            remaining: 0,
        })
    }

    /// The file is about to be cut, and other bytes may take the place of those read ahead.
    pub fn forget(&mut self) {
        self.window.clear();
    }

    pub fn start(&mut self, offset: u64, end: u64) -> Result<Option<Header>> {
        self.position = offset;
        let unread = self.fill(LONGEST_HEADER, self.read_ahead, end)?;
        let data = &self.window[unread..];
        let Some(header) = parse_header(data, offset, self.id_size)? else { return Ok(None) };
        self.crc.reset();
        self.crc.update(&data[..header.length]);
        self.position += header.length as u64;
        self.inflate.reset(true);
        self.remaining = header.size;
        Ok(Some(header))
    }

    pub fn step(&mut self, end: u64) -> Result<Step<'_>> {
        let appetite = self.remaining.min(OUTPUT_STEP as u64).max(self.read_ahead);
        let unread = self.fill(1, appetite, end)?;
        let input = &self.window[unread..];
        let (read, written) = (self.inflate.total_in(), self.inflate.total_out());
        let status = self
            .inflate
            .decompress(input, &mut self.output, InflateFlush::NoFlush)
            .map_err(|_| Fault::Damaged("its compressed data is invalid"))?;
        let (read, written) = (self.inflate.total_in() - read, self.inflate.total_out() - written);
        self.crc.update(&input[..read as usize]);
        self.position += read;
        let finished = status == Status::StreamEnd;
        if written > self.remaining || (finished && written < self.remaining) {
            return Err(Fault::Damaged("it does not have the size that it declares"));
        }
        self.remaining -= written;
        let piece = &self.output[..written as usize];
        Ok(match (finished, read + written) {
            (true, _) => Step::Last(piece),
            (false, 0) => Step::Starved,
            (false, _) => Step::Piece(piece),
        })
    }

    /// Tries to have `least` bytes from `position` on in the window, and returns where they start.
    fn fill(&mut self, least: usize, appetite: u64, end: u64) -> Result<usize> {
        let window_end = self.window_start + self.window.len() as u64;
        if self.position < self.window_start || self.position + least as u64 > window_end {
            let size = appetite.min(end.saturating_sub(self.position));
            self.window.clear();
            self.window.reserve(size as usize);
            self.window_start = self.position;
            self.file.seek(SeekFrom::Start(self.position))?;
            (&self.file).take(size).read_to_end(&mut self.window)?;
        }
        Ok((self.position - self.window_start) as usize)
    }
}
