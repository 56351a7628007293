//! Users' text in messages.

use std::borrow::Cow;

/// Escapes the characters that a terminal would act on or hide: controls, and marks that reorder text.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        if is_unprintable(character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    Cow::Owned(escaped)
}

pub(crate) fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}')
        || matches!(character, '\u{2066}'..='\u{2069}' | '\u{feff}')
}

/// Trims white space, and the invisible characters that come along when a name is pasted.
pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}'))
}

/// The start of `text`, so that a message stays short whatever the input holds.
pub(crate) fn shorten(text: &str, characters: usize) -> Cow<'_, str> {
    match text.char_indices().nth(characters) {
        Some((end, _)) => Cow::Owned(format!("{}...", &text[..end])),
        None => Cow::Borrowed(text),
    }
}

/// `text` in backquotes, escaped and shortened.
pub(crate) fn quote(text: &str) -> String {
    format!("`{}`", printable(&shorten(text, 160)))
}

/// The first few names, quoted, and how many more there are.
pub(crate) fn quote_some<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let first = names.by_ref().take(5).map(quote).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

/// The candidate that `name` is most likely a misspelling of, if any is near.
pub fn closest_name<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    Speller::default().closest(name, candidates)
}

/// Finds near misses within a budget, so that many unknown names among many known ones stay cheap.
pub(crate) struct Speller {
    steps_left: usize,
}

impl Default for Speller {
    fn default() -> Self {
        Self { steps_left: 20_000_000 }
    }
}

impl Speller {
    pub fn closest<'a>(&mut self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
        if self.steps_left == 0 {
            return None;
        }
        let wanted = name.to_lowercase();
        let mut tolerance = (name.len() / 4).clamp(1, 3);
        let mut best = None;
        for candidate in candidates {
            let near = candidate.len().abs_diff(name.len()) <= tolerance && candidate != name;
            let cost = if near { 64 + candidate.len() * name.len() } else { 4 };
            self.steps_left = self.steps_left.saturating_sub(cost);
            if self.steps_left == 0 {
                break;
            }
            if near {
                let distance = strsim::osa_distance(&wanted, &candidate.to_lowercase());
                if distance < tolerance || (distance == tolerance && best.is_none()) {
                    (best, tolerance) = (Some(candidate), distance);
                }
            }
        }
        best
    }
}

pub(crate) fn did_you_mean(name: &str) -> String {
    format!("did you mean {}?", quote(name))
}
