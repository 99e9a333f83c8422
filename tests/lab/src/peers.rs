//! Other people's daemons, where they are installed.

use std::{env, fs};

use crate::{Lab, Process};

pub fn is_installed(program: &str) -> bool {
    env::split_paths(&env::var_os("PATH").unwrap_or_default())
        .any(|folder| folder.join(program).is_file())
}

pub fn start_olsrd(lab: &Lab, node: usize, config: &str) -> Process {
    let file = |end: &str| lab.file(&format!("olsrd{node}.{end}"));
    fs::write(file("conf"), format!("LockFile {:?}\n{config}\n", file("lock"))).unwrap();
    lab.start(
        &format!("olsrd{node}"),
        lab.nodes[node].command("olsrd").arg("-f").arg(file("conf")).arg("-nofork"),
    )
}
