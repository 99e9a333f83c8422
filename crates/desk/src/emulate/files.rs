//! Where each emulated `polsrd` records and listens: `FOLDER/ROUTER-RUN/NUMBER-NODE.rec` or `.sock`.

use std::{
    fs,
    path::{self, Path, PathBuf},
};

use anyhow::{Context, Result};

use crate::sim::{Job, NodeIndex};

/// Creates the file's folder too.
pub fn path(folder: &Path, job: &Job, node: NodeIndex, extension: &str) -> Result<PathBuf> {
    let run = folder.join(format!("{}-{}", file_name(&job.router.to_string()), job.seed.run + 1));
    fs::create_dir_all(&run).with_context(|| {
        format!("cannot create {}; give a folder that you can write to", run.display())
    })?;
    // The number keeps apart names that differ only in what was replaced.
    let file = format!("{}-{}.{extension}", node + 1, file_name(&job.scenario.nodes[node].name));
    Ok(path::absolute(run.join(file))?)
}

/// A user's text as one short step of a path.
fn file_name(text: &str) -> String {
    const LONGEST_CHARS: usize = 50;
    let safe = |c: char| if c.is_alphanumeric() || "-=.".contains(c) { c } else { '_' };
    text.chars().take(LONGEST_CHARS).map(safe).collect()
}
