//! No source files of a crate import each other in a circle.
//!
//! A file imports another if it names an item that is defined there, by whatever re-export. To
//! declare a module or re-export an item is not to import it. Test code does not count.

#![allow(clippy::unwrap_used)]

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use syn::{
    Attribute, Expr, Item, Token, UseTree, Visibility,
    punctuated::Punctuated,
    visit::{self, Visit},
};

/// The segments of a path such as `super::a::B`, or of a module's from its crate's root.
type Segments = Vec<String>;

#[derive(Default)]
struct Module {
    file: PathBuf,
    children: Vec<syn::ItemMod>,
    /// What each name that a `use` brings in stands for.
    aliases: BTreeMap<String, Segments>,
    mentions: BTreeSet<Segments>,
}

impl Module {
    fn add_use(&mut self, mut path: Segments, tree: &UseTree, is_export: bool) {
        let (name, alias) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_use(path, &step.tree, is_export);
            }
            UseTree::Group(group) => {
                return group.items.iter().for_each(|it| self.add_use(path.clone(), it, is_export));
            }
            UseTree::Name(it) => (it.ident.to_string(), None),
            UseTree::Rename(it) => (it.ident.to_string(), Some(it.rename.to_string())),
            UseTree::Glob(_) => ("*".into(), None),
        };
        path.extend((name != "self").then_some(name));
        if !is_export {
            self.mentions.insert(path.clone());
        }
        self.aliases.insert(alias.unwrap_or_else(|| path.last().unwrap().clone()), path);
    }
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    let mut lists = attributes.iter().filter_map(|it| it.meta.require_list().ok());
    lists.any(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Fn(syn::ItemFn { attrs, .. })
            | Item::Impl(syn::ItemImpl { attrs, .. })
            | Item::Mod(syn::ItemMod { attrs, .. })
            | Item::Use(syn::ItemUse { attrs, .. })
                if is_for_tests(attrs) => {}
            Item::Mod(child) => self.children.push(child.clone()),
            Item::Use(it) => {
                self.add_use(Vec::new(), &it.tree, !matches!(it.vis, Visibility::Inherited));
            }
            _ => visit::visit_item(self, item),
        }
    }

    fn visit_impl_item_fn(&mut self, method: &syn::ImplItemFn) {
        if !is_for_tests(&method.attrs) {
            visit::visit_impl_item_fn(self, method);
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.mentions.insert(path.segments.iter().map(|it| it.ident.to_string()).collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let arguments = call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated);
        arguments.iter().flatten().for_each(|argument| self.visit_expr(argument));
    }
}

#[derive(Default)]
struct Crate(BTreeMap<Segments, Module>);

/// Where a path leads: to a module, or to an item in it.
enum Target {
    Module(Segments),
    ItemIn(Segments),
}

impl Crate {
    fn read(src: &Path) -> Self {
        let mut this = Self::default();
        this.add(src, Vec::new(), "lib.rs".into(), None);
        this
    }

    fn add(&mut self, src: &Path, at: Segments, file: PathBuf, inline: Option<Vec<Item>>) {
        let parse = || syn::parse_file(&fs::read_to_string(src.join(&file)).unwrap()).unwrap();
        let mut module = Module { file: file.clone(), ..Module::default() };
        inline.unwrap_or_else(|| parse().items).iter().for_each(|item| module.visit_item(item));
        for child in module.children.drain(..) {
            let at = [&at[..], &[child.ident.to_string()]].concat();
            let stem = PathBuf::from_iter(&at);
            let file = match child.content {
                Some(_) => file.clone(),
                None if src.join(&stem).join("mod.rs").exists() => stem.join("mod.rs"),
                None => stem.with_extension("rs"),
            };
            self.add(src, at, file, child.content.map(|(_, items)| items));
        }
        self.0.insert(at, module);
    }

    /// `None` for what is local, or another crate's.
    fn resolve(&self, from: &[String], path: &[String]) -> Option<Target> {
        let mut at = from.to_vec();
        for (place, name) in path.iter().enumerate() {
            let (child, is_last) =
                ([&at[..], std::slice::from_ref(name)].concat(), place + 1 == path.len());
            // After `use run::run`, the name is the function's only at the end of a path.
            let alias = self.0[&at]
                .aliases
                .get(name)
                .filter(|alias| name != "*" && (alias[0] != *name || is_last && alias.len() > 1));
            at = match (name.as_str(), alias) {
                ("crate", _) => Vec::new(),
                ("self", _) => at,
                ("super", _) => at.split_last()?.1.to_vec(),
                _ if self.0.contains_key(&child) && (!is_last || alias.is_none()) => child,
                (_, Some(alias)) => match self.resolve(&at, alias)? {
                    Target::Module(module) => module,
                    item => return Some(item),
                },
                _ => return (place > 0).then_some(Target::ItemIn(at)),
            };
        }
        Some(Target::Module(at))
    }

    /// Each import that is part of a circle, with the names that make it.
    fn circular_imports(&self) -> Vec<String> {
        let mut imports = BTreeMap::<(&Path, &Path), BTreeSet<&str>>::new();
        for (at, module) in &self.0 {
            for path in &module.mentions {
                if let Some(Target::ItemIn(owner)) = self.resolve(at, path) {
                    let files = (module.file.as_path(), self.0[&owner].file.as_path());
                    imports.entry(files).or_default().insert(path.last().unwrap());
                }
            }
        }
        let leads_back = |from: &Path, to: &Path| {
            let (mut seen, mut waiting) = (BTreeSet::new(), vec![to]);
            while let Some(file) = waiting.pop() {
                let next = imports.keys().filter(|it| it.0 == file && seen.insert(it.1));
                waiting.extend(next.map(|it| it.1));
            }
            seen.contains(from)
        };
        imports
            .iter()
            .filter(|&(&(from, to), _)| from != to && leads_back(from, to))
            .map(|((from, to), names)| format!("{} -> {} {names:?}", from.display(), to.display()))
            .collect()
    }
}

/// The `src` folder of each crate in the workspace.
fn source_folders() -> Vec<PathBuf> {
    let manifest: toml::Table = include_str!("../Cargo.toml").parse().unwrap();
    let mut folders = vec![PathBuf::from("src")];
    for member in manifest["workspace"]["members"].as_array().unwrap() {
        let member = member.as_str().unwrap();
        match member.strip_suffix("/*") {
            Some(parent) => folders
                .extend(fs::read_dir(parent).unwrap().map(|it| it.unwrap().path().join("src"))),
            None => folders.push(Path::new(member).join("src")),
        }
    }
    folders
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut found = Vec::new();
    for src in source_folders() {
        let imports = Crate::read(&src).circular_imports();
        found.extend(imports.iter().map(|import| format!("{}/{import}", src.display())));
    }
    assert!(found.is_empty(), "these imports are part of a circle:\n{}", found.join("\n"));
}

#[test]
fn a_circle_is_found_through_re_exports_and_macros_but_not_through_tests() {
    let src = tempfile::tempdir().unwrap();
    fs::create_dir(src.path().join("b")).unwrap();
    for (file, text) in [
        ("lib.rs", "mod a; mod b; mod d; pub use self::{a::A, b::c::run as go}; struct Root;"),
        ("a.rs", "use crate::{Root, b::{self}, d::D}; pub struct A(b::B);"),
        ("b/mod.rs", "pub mod c; pub struct B; fn f() { super::go() }"),
        ("b/c.rs", "pub fn run() { dbg!(crate::A); }"),
        ("d.rs", "pub struct D; #[cfg(test)] mod tests { use crate::A; }"),
    ] {
        fs::write(src.path().join(file), text).unwrap();
    }
    assert_eq!(
        Crate::read(src.path()).circular_imports(),
        [r#"a.rs -> b/mod.rs {"B"}"#, r#"b/c.rs -> a.rs {"A"}"#, r#"b/mod.rs -> b/c.rs {"go"}"#]
    );
}
