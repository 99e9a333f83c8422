//! The commands and links of the README, the manual and `--help` work after `polsr init`.
#![allow(clippy::unwrap_used)]

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use tempfile::TempDir;

const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");
/// Stand-ins for the reader's own files. A log's format is told from its content.
const OWN_FILES: &[(&str, &str)] = &[
    ("a.ulg", "flightlogs/synthetic-mapper.csv"),
    ("b.tlog", "flightlogs/synthetic-relay.gpx"),
    ("flight.ulg", "flightlogs/synthetic-mapper.csv"),
    ("scout.rec", "tests/fixtures/version-1.rec"),
];

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(Path::new(CHECKOUT).join("docs")).unwrap().map(|it| it.unwrap().path());
    let mut pages: Vec<_> = docs.filter(|path| path.extension().unwrap() == "md").collect();
    pages.push(Path::new(CHECKOUT).join("README.md"));
    pages
}

/// Gives its output, or both outputs if it fails.
fn run(folder: &Path, words: &[&str]) -> Result<String, String> {
    let program = Path::new(env!("CARGO_BIN_EXE_polsr")).with_file_name(words[0]);
    let output = Command::new(program).args(&words[1..]).current_dir(folder).output().unwrap();
    let [out, errors] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    if output.status.success() { Ok(out) } else { Err(out + &errors) }
}

/// Every line of a block of code, and of the examples in each command's help.
fn example_lines() -> Vec<String> {
    let mut texts: Vec<String> = Vec::new();
    for page in pages() {
        let page = fs::read_to_string(page).unwrap();
        texts.extend(page.split("```").skip(1).step_by(2).map(String::from));
    }
    let help = |words: &[&str]| run(CHECKOUT.as_ref(), &[words, &["--help"]].concat()).unwrap();
    let top = help(&["polsr"]);
    let listed = top.split("Commands:\n").nth(1).unwrap().lines().map_while(|line| {
        line.split_whitespace().next().filter(|&name| name != "help").map(|it| help(&["polsr", it]))
    });
    for help in listed.chain([top.clone(), help(&["polsrd"])]) {
        texts.extend(help.split_once("\nExample").map(|(_, examples)| examples.into()));
    }
    let joined = texts.iter().map(|text| text.replace("\\\n    ", "").replace("&&", "\n"));
    joined.flat_map(|text| text.lines().map(String::from).collect::<Vec<_>>()).collect()
}

/// The words that reach one of our programs, and whether it is run as root.
fn command(line: &str) -> Option<(Vec<&str>, bool)> {
    // In `--help`, a wide gap sets off a remark.
    let words = line
        .trim()
        .split("   ")
        .next()?
        .split_whitespace()
        .take_while(|word| !["#", "|", ">"].contains(word));
    let mut words: Vec<_> = words.map(|word| word.trim_matches('\'')).collect();
    let is_root = words.first() == Some(&"sudo");
    let prefix: &[&[&str]] = &[&["$"], &["sudo", "-u", "polsr"], &["sudo"]];
    let prefix = prefix.iter().find(|prefix| words.starts_with(prefix));
    words.drain(..prefix.map_or(0, |prefix| prefix.len()));
    if words.starts_with(&["cargo", "run", "--release", "--"]) {
        words.splice(..4, ["polsr"]);
    }
    words[0] = words.first()?.trim_start_matches("~/.cargo/bin/");
    ["polsr", "polsrd"].contains(&words[0]).then_some((words, is_root))
}

/// As short a run as shows that the command works, or `None` if it needs a mesh or a capture.
fn shortened<'a>(words: &[&'a str]) -> Option<Vec<&'a str>> {
    let brief: &[&str] = match words[..] {
        ["polsr", "replay", ..] => &["--runs", "1", "--duration", "3"],
        ["polsr", "place", ..] => &["--runs", "1", "--duration", "3", "--relays", "1"],
        ["polsr", "tune", ..] => &["--budget", "40", "--duration", "1"],
        ["polsr", "fit" | "init" | "keygen" | "manual" | "review" | "track", ..] => &[],
        ["polsrd", .., "--check"] => &[],
        _ => return None,
    };
    let mut words = words.to_vec();
    for flag in brief.iter().step_by(2) {
        if let Some(at) = words.iter().position(|word| word == flag) {
            words.drain(at..at + 2);
        }
    }
    Some([&words, brief].concat())
}

#[test]
fn every_example_command_is_accepted_and_those_for_the_desk_run() {
    let folder = TempDir::new().unwrap();
    let folder = folder.path();
    run(folder, &["polsr", "init"]).unwrap();
    for (name, stand_in) in OWN_FILES {
        fs::copy(Path::new(CHECKOUT).join(stand_in), folder.join(name)).unwrap();
    }
    let (mut faults, mut runs) = (Vec::new(), 0);
    for line in example_lines() {
        let is_shipped =
            |word: &&str| word.starts_with("configs/") || word.starts_with("flightlogs/");
        let mut files = line.split([' ', '=', ',']).filter(is_shipped);
        faults.extend(files.find(|it| !folder.join(it).exists()).map(|it| format!("no {it}")));

        let Some((words, is_root)) = command(&line) else { continue };
        let brief = shortened(&words).filter(|_| !is_root);
        runs += usize::from(brief.is_some());
        // The flags before `--help` are still checked.
        let words = brief.unwrap_or_else(|| [&words[..], &["--help"]].concat());
        faults.extend(run(folder, &words).err().map(|output| format!("{line}\n{output}")));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(runs >= 20, "only {runs} examples were found");
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.replace(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter), "")
    };
    let mut broken = Vec::new();
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("https://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || {
                let text = fs::read_to_string(&target).unwrap();
                text.lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            if !target.exists() || !(heading.is_empty() || has_heading()) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
