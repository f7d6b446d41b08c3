//! No files of a crate import each other in a circle.
//!
//! A file imports another if one of its paths or macro calls leads, through any re-exports, to an
//! item that the other defines. Declaring a module or re-exporting from it is not an import. Method
//! calls are not followed, since that would need types.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    fs,
    path::{Path, PathBuf},
};
use syncclock_boot::root;

/// The names in a path. A module's are counted from the root of its crate.
type Names = Vec<String>;

#[derive(Default)]
struct Module {
    file: PathBuf,
    /// What each `use` has brought into scope.
    aliases: BTreeMap<String, Names>,
    /// Every path that it mentions, apart from those that it only re-exports.
    paths: BTreeSet<Names>,
}

#[derive(Default)]
struct Crate {
    modules: BTreeMap<Names, Module>,
    /// The module that defines each macro.
    macros: BTreeMap<String, Names>,
}

fn tokens_of(stream: TokenStream) -> Vec<TokenTree> {
    stream.into_iter().collect()
}

/// The text of the token at `index`, or nothing for a group or past either end.
fn text(tokens: &[TokenTree], index: usize) -> String {
    let token = tokens.get(index).filter(|token| !matches!(token, TokenTree::Group(_)));
    token.map(ToString::to_string).unwrap_or_default()
}

/// Takes a path from the front of `tokens`, and returns each of its branches with its last name or
/// its alias.
fn take_path(tokens: &mut &[TokenTree], mut path: Names) -> Vec<(String, Names)> {
    loop {
        match tokens.split_off_first() {
            Some(TokenTree::Group(list)) if list.delimiter() == Delimiter::Brace => {
                let list = tokens_of(list.stream());
                let branches = list.split(|token| token.to_string() == ",");
                let branches = branches.filter(|branch| !branch.is_empty());
                return branches.flat_map(|mut it| take_path(&mut it, path.clone())).collect();
            }
            Some(name) if path.is_empty() || name.to_string() != "self" => {
                path.push(name.to_string());
            }
            _ => {}
        }
        match (text(tokens, 0).as_str(), text(tokens, 1)) {
            (":", next) if next == ":" => *tokens = &tokens[2..],
            ("as", alias) => return vec![(alias, path)],
            _ => return vec![(path.last().unwrap().clone(), path)],
        }
    }
}

impl Crate {
    fn read(root: &Path) -> Self {
        let mut this = Self::default();
        this.read_file(&[], root, root.parent().unwrap());
        this
    }

    fn read_file(&mut self, module: &[String], file: &Path, source: &Path) {
        let text = fs::read_to_string(file).unwrap_or_else(|_| panic!("{}", file.display()));
        self.modules.entry(module.into()).or_default().file = file.into();
        self.scan(module, &tokens_of(text.parse().unwrap()), source);
    }

    fn scan(&mut self, module: &[String], tokens: &[TokenTree], source: &Path) {
        let mut rest = tokens;
        while let Some(token) = rest.first() {
            let at = tokens.len() - rest.len();
            let before = |back| text(tokens, at.wrapping_sub(back));
            match (token, text(rest, 0).as_str()) {
                (TokenTree::Group(group), _) => {
                    self.scan(module, &tokens_of(group.stream()), source);
                }
                (_, "mod") => {
                    self.enter(module, text(rest, 1), &rest[2], source);
                    rest = &rest[2..];
                }
                (_, "macro_rules") => _ = self.macros.insert(text(rest, 2), module.into()),
                (_, "use") if text(rest, 1) != "<" => {
                    rest = &rest[1..];
                    let is_public = before(1) == "pub" || before(2) == "pub";
                    self.note_use(module, take_path(&mut rest, Names::new()), is_public);
                    continue;
                }
                // What follows a lone dot is a field or a method.
                (TokenTree::Ident(_), _) if before(1) != "." || before(2) == "." => {
                    let (_, mut path) = take_path(&mut rest, Names::new()).remove(0);
                    if text(rest, 0) == "!" && text(rest, 1) != "=" {
                        path = vec![path.pop().unwrap(), "!".into()];
                    }
                    self.modules.get_mut(module).unwrap().paths.insert(path);
                    continue;
                }
                _ => {}
            }
            rest = &rest[1..];
        }
    }

    /// Reads a module, whose `body` is a block or a semicolon.
    fn enter(&mut self, parent: &[String], name: String, body: &TokenTree, source: &Path) {
        let module = [parent, &[name]].concat();
        if let TokenTree::Group(block) = body {
            let file = self.modules[parent].file.clone();
            self.modules.entry(module.clone()).or_default().file = file;
            return self.scan(&module, &tokens_of(block.stream()), source);
        }
        let path = source.join(module.join("/"));
        let file = if path.join("mod.rs").exists() { path.join("mod") } else { path };
        self.read_file(&module, &file.with_extension("rs"), source);
    }

    fn note_use(&mut self, module: &[String], branches: Vec<(String, Names)>, is_public: bool) {
        let module = self.modules.get_mut(module).unwrap();
        for (alias, path) in branches {
            // What comes through a glob is taken for the module's own, so the glob is an import.
            if !is_public || alias == "*" || path[0] == "super" {
                module.paths.insert(path.clone());
            }
            module.aliases.insert(alias, path);
        }
    }

    /// The file that defines what `path` names in `module`. A module is no item, and what belongs
    /// to another crate is taken for the own item of the module that mentions it.
    fn definition(&self, module: &[String], path: &[String]) -> Option<&Path> {
        let (name, rest) = path.split_first()?;
        let (here, child) = (&self.modules[module], [module, &path[..1]].concat());
        let alias = here.aliases.get(name).filter(|target| name != "*" && target[0] != *name);
        match (name.as_str(), self.macros.get(name), alias) {
            ("crate", ..) => self.definition(&[], rest),
            ("super", ..) => self.definition(module.split_last()?.1, rest),
            ("self", ..) => self.definition(module, rest),
            (_, Some(owner), _) if rest == ["!"] || (module.is_empty() && rest.is_empty()) => {
                Some(&self.modules[owner].file)
            }
            (.., Some(target)) if rest.is_empty() || !self.modules.contains_key(&child) => {
                let file = self.definition(module, &[target, rest].concat());
                file.filter(|&file| file != here.file || target[0] == "self")
            }
            _ if self.modules.contains_key(&child) => self.definition(&child, rest),
            _ => Some(&here.file),
        }
    }

    /// What each file imports, and a path by which it does.
    fn imports(&self) -> BTreeMap<&Path, BTreeMap<&Path, &Names>> {
        let mut imports = BTreeMap::<_, BTreeMap<_, _>>::new();
        for (name, module) in &self.modules {
            let found = module.paths.iter().filter_map(|it| Some((self.definition(name, it)?, it)));
            imports
                .entry(&*module.file)
                .or_default()
                .extend(found.filter(|it| it.0 != module.file));
        }
        imports
    }
}

/// The shortest circle through each file of the crate whose root is `file`.
fn circles(file: &Path) -> BTreeSet<String> {
    let read = Crate::read(file);
    let imports = read.imports();
    let shortest_circle = |&start| {
        let (mut trails, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
        loop {
            let trail: Vec<&Path> = trails.pop_front()?;
            let next = &imports[trail.last()?];
            if next.contains_key(start) {
                return Some(trail);
            }
            let unseen = next.keys().filter(|&&next| seen.insert(next));
            trails.extend(unseen.map(|&next| [&trail[..], &[next]].concat()));
        }
    };
    let describe = |mut circle: Vec<&Path>| {
        let least = (0..circle.len()).min_by_key(|&index| circle[index]).unwrap();
        circle.rotate_left(least);
        let steps = circle.iter().zip(circle.iter().cycle().skip(1)).map(|(from, to)| {
            let name = from.strip_prefix(file.parent().unwrap()).unwrap().display();
            format!("{name} uses `{}` of ", imports[from][to].join("::").replace("::!", "!"))
        });
        steps.collect::<String>() + "the first"
    };
    imports.keys().filter_map(shortest_circle).map(describe).collect()
}

#[track_caller]
fn assert_no_circles(package: &str) {
    let roots = ["src/lib.rs", "src/main.rs"].map(|file| root().join(package).join(file));
    assert!(roots.iter().any(|root| root.exists()), "there is no {package}");
    let found: Vec<_> = roots.iter().filter(|it| it.exists()).flat_map(|it| circles(it)).collect();
    assert!(found.is_empty(), "{package} has circles:\n{}", found.join("\n"));
}

/// Makes a test for each package, and one which shows that none under `crates` is left out.
macro_rules! packages {
    ($($(#[$attribute:meta])* $name:ident: $package:literal,)+) => {
        $(#[test]
        $(#[$attribute])*
        fn $name() {
            assert_no_circles($package);
        })+

        #[test]
        fn no_other_crate_has_a_circle() {
            for entry in fs::read_dir(root().join("crates")).unwrap() {
                let package = format!("crates/{}", entry.unwrap().file_name().display());
                if ![$($package),+].contains(&package.as_str()) {
                    assert_no_circles(&package);
                }
            }
        }
    };
}

packages! {
    the_kernel_has_no_circle: "kernel",
    the_core_has_no_circle: "crates/clock",
    the_pcs_drivers_have_no_circle: "crates/pc",
    timesync_has_no_circle: "crates/timesync",
    the_c_library_has_no_circle: "crates/capi",
    the_console_has_no_circle: "crates/console",
    the_simulator_has_no_circle: "crates/sim",
}

/// The circles of a crate with these three files.
fn circles_among(lib: &str, a: &str, b: &str) -> Vec<String> {
    let source = tempfile::tempdir().unwrap();
    for (name, text) in [("lib.rs", &*format!("mod a; mod b; {lib}")), ("a.rs", a), ("b.rs", b)] {
        fs::write(source.path().join(name), text).unwrap();
    }
    circles(&source.path().join("lib.rs")).into_iter().collect()
}

#[test]
fn a_circle_is_found_through_re_exports_and_aliases() {
    assert_eq!(
        circles_among(
            "pub use a::A; pub(crate) use b::{B as Renamed};",
            "use crate::{b::{self}, Renamed}; pub struct A;",
            "pub struct B(Vec<super::A>);",
        ),
        ["a.rs uses `crate::Renamed` of b.rs uses `super::A` of the first"]
    );
}

#[test]
fn a_parent_may_re_export_from_a_child_that_uses_it_but_not_use_that_child() {
    let circles = |lib| circles_among(lib, "pub struct A(super::Parent);", "").len();
    assert_eq!(circles("pub use a::A; struct Parent;"), 0);
    assert_eq!(circles("pub use a::A; struct Parent; fn f(it: T) { it.a.A }"), 0);
    assert_eq!(circles("pub use a::A; struct Parent(Box<A>);"), 1);
    assert_eq!(circles("struct Parent; fn f() { a::A::new() }"), 1);
    assert_eq!(circles("use a::*; struct Parent;"), 1);
}

#[test]
fn a_macro_belongs_to_the_file_that_defines_it() {
    let a = "#[macro_export] macro_rules! say { () => { $crate::b::print() } }";
    assert_eq!(circles_among("", a, "pub fn print() {}").len(), 0);
    assert_eq!(circles_among("", a, "pub fn print() { say!() }").len(), 1);
}
