//! Messages that name settings as data, so that each front can spell them its own way.

use std::fmt;
use std::ops::Add;

use serde::{Deserialize, Serialize};

/// A setting that a [`Message`] mentions. It displays as `` `name` `` or `` `name=value` ``.
/// Its serialised form may change.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Setting {
    name: String,
    value: Option<String>,
}

impl Setting {
    /// Its name in snake case, such as `temp_dir`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The value that the message mentions, if any.
    pub fn value(&self) -> Option<&str> {
        self.value.as_deref()
    }

    fn parse(text: &str) -> Option<Self> {
        let (name, value) = text.split_once('=').map_or((text, None), |it| (it.0, Some(it.1)));
        let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_lowercase() || c == '_');
        let is_value = |it: &str| it.chars().all(|c| c.is_ascii_alphanumeric() || c == '-');
        (is_name && value.is_none_or(is_value))
            .then(|| Self { name: name.to_owned(), value: value.map(str::to_owned) })
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.value {
            Some(value) => write!(f, "`{}={value}`", self.name),
            None => write!(f, "`{}`", self.name),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Part {
    Text(String),
    Setting(Setting),
}

/// The text of an error or a warning, with the settings that it mentions kept apart.
///
/// Write one with [`message!`](crate::message!), and join two with `+`. A string converts into
/// plain text, whatever it holds. Its serialised form serves the processes of one cluster, and
/// may change with any release.
///
/// ```
/// let message = dgraph_core::message!("{} is unclear; give `format=adj`", "`memory`");
/// assert_eq!(message.to_string(), "`memory` is unclear; give `format=adj`");
/// let keyword = |it: &dgraph_core::Setting| format!("{}={:?}", it.name(), it.value().unwrap());
/// assert_eq!(message.spell(keyword), "`memory` is unclear; give format=\"adj\"");
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Message(Vec<Part>);

/// Writes a [`Message`](crate::Message). In the template, `` `name` `` and `` `name=value` `` are
/// settings, and each `{}` takes the next argument as plain text. Backticks must pair, and no other
/// braces have a meaning.
#[macro_export]
macro_rules! message {
    ($template:literal $(, $argument:expr)* $(,)?) => {{
        // Has the compiler count the arguments, and refuse a `{name}`, which would not be filled.
        if false {
            let _ = ::std::format!(::std::concat!($template) $(, ::std::stringify!($argument))*);
        }
        $crate::Message::new($template, &[$(&$argument),*])
    }};
}

impl Message {
    /// Fills in a template, as [`message!`](crate::message!) does.
    pub fn new(template: &'static str, arguments: &[&dyn fmt::Display]) -> Self {
        let (mut parts, mut arguments) = (Vec::new(), arguments.iter());
        for (at, span) in template.split('`').enumerate() {
            let is_quoted = at % 2 == 1;
            if let Some(setting) = Setting::parse(span).filter(|_| is_quoted) {
                parts.push(Part::Setting(setting));
                continue;
            }
            let mut pieces = span.split("{}");
            let mut text = pieces.next().unwrap_or_default().to_owned();
            for piece in pieces {
                text.extend(arguments.next().map(ToString::to_string));
                text.push_str(piece);
            }
            parts.push(Part::Text(if is_quoted { format!("`{text}`") } else { text }));
        }
        Self(parts)
    }

    /// Shows the cycle through the vertices `ids` as `a -> b -> a`, and cuts a long one short.
    pub fn cycle(ids: &[String]) -> Self {
        const SHOWN: usize = 100;
        let mut steps: Vec<String> = ids.iter().take(SHOWN).cloned().collect();
        steps.extend((ids.len() > SHOWN).then(|| format!("({} more)", ids.len() - SHOWN)));
        steps.extend(ids.first().cloned());
        steps.join(" -> ").into()
    }

    /// The text, with each setting as `spell` writes it.
    pub fn spell(&self, mut spell: impl FnMut(&Setting) -> String) -> String {
        let show = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Setting(setting) => spell(setting),
        };
        self.0.iter().map(show).collect()
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spell(Setting::to_string))
    }
}

impl std::error::Error for Message {}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self(vec![Part::Text(text)])
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl<T: Into<Self>> Add<T> for Message {
    type Output = Self;

    fn add(mut self, more: T) -> Self {
        self.0.extend(more.into().0);
        self
    }
}
