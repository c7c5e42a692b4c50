//! Python writes `NaN` and `Infinity` into JSON, which has no such words.

/// Turns those words into strings of the same length, so that errors keep their places. The one
/// for `NaN` is empty, like any missing value.
#[derive(Default)]
pub struct NonFinite {
    is_quoted: bool,
    is_escaped: bool,
    /// What is left of the word, and of its replacement.
    word: [&'static [u8]; 2],
}

impl NonFinite {
    /// Takes the next `bytes` of a text.
    pub fn rewrite(&mut self, bytes: &mut [u8]) {
        for byte in bytes {
            match *byte {
                _ if !self.word[0].is_empty() => {}
                _ if self.is_escaped => self.is_escaped = false,
                b'"' => self.is_quoted ^= true,
                b'\\' => self.is_escaped = true,
                b'N' if !self.is_quoted => self.word = [b"NaN", b"\"\" "],
                b'I' if !self.is_quoted => self.word = [b"Infinity", b"\"inf\"   "],
                _ => {}
            }
            if let [[due, word @ ..], [new, rest @ ..]] = self.word {
                // A control character is an error wherever it stands.
                *byte = if byte == due { *new } else { 1 };
                self.word = [word, rest];
            }
        }
    }
}
