//! The binary encoding of the messages between ranks. Only this file knows that it is bincode.

use bincode::config::{Configuration, Limit, LittleEndian, Varint};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A damaged length must not be able to claim all memory.
pub const LARGEST: usize = 1 << 28;

const FORMAT: Configuration<LittleEndian, Varint, Limit<LARGEST>> = bincode::config::standard().with_limit();

pub fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, FORMAT).expect("plain data always encodes")
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    match bincode::serde::decode_from_slice(bytes, FORMAT) {
        Ok((value, used)) if used == bytes.len() => Ok(value),
        Ok(_) => Err("bytes are left over after the value".into()),
        Err(error) => Err(error.to_string()),
    }
}
