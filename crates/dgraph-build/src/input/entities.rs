//! The character entities of HTML, with which GML and Pajek write what ASCII lacks.

use std::borrow::Cow;

/// The names of the characters from U+00A0 to U+00FF.
const LATIN_1: &str = "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy \
    reg macr deg plusmn sup2 sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 \
    frac34 iquest Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml \
    Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute \
    Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute \
    ecirc euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash \
    ugrave uacute ucirc uuml yacute thorn yuml";

/// `text` with its entities replaced. An `&` that starts none stays, as in `AT&T`.
pub fn unescape(text: Cow<'_, str>) -> Cow<'_, str> {
    let Some((start, rest)) = text.split_once('&') else { return text };
    let mut plain = start.to_owned();
    for piece in rest.split('&') {
        let known = piece.split_once(';').and_then(|(name, rest)| Some((character(name)?, rest)));
        let (first, rest) = known.unwrap_or(('&', piece));
        plain.push(first);
        plain.push_str(rest);
    }
    plain.into()
}

fn character(name: &str) -> Option<char> {
    let code = match name.as_bytes() {
        b"amp" => return Some('&'),
        b"quot" => return Some('"'),
        b"apos" => return Some('\''),
        b"lt" => return Some('<'),
        b"gt" => return Some('>'),
        [b'#', b'x' | b'X', ..] => u32::from_str_radix(&name[2..], 16).ok()?,
        [b'#', ..] => name[1..].parse().ok()?,
        _ => 0xa0 + LATIN_1.split(' ').position(|it| it == name)? as u32,
    };
    char::from_u32(code).filter(|&it| it != '\0')
}
