//! What the node tells the mesh of itself.

use polsr_core::wire::Report;
use polsr_text::names::printable;
use serde::Deserialize;

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct NodeName(pub String);

impl TryFrom<String> for NodeName {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let (name, most) = (text.trim(), Report::LONGEST_NAME);
        if name.is_empty() || name.len() > most || printable(name) != name {
            return Err(format!("a name is 1 to {most} bytes of text on one line, as in scout-2"));
        }
        Ok(Self(name.into()))
    }
}

/// Who learns the node's position.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Audience {
    #[default]
    Mesh,
    #[serde(alias = "neighbors")]
    #[value(alias = "neighbors")]
    Neighbours,
}
