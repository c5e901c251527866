//! Imports name the module that defines what they import, and point one way.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use syn::{Item, UseTree};

/// From the bottom to the top. Those in one row do not import each other.
const LAYERS: [&[&str]; 9] = [
    &["base"],
    &["address"],
    &["http", "keys", "qr"],
    &["homeserver", "rendezvous"],
    &["channel", "oauth"],
    &["app"],
    &["recovery", "session"],
    &["login"],
    &["screen"],
];

type Imports = BTreeMap<String, BTreeSet<String>>;

fn paths(tree: &UseTree) -> Vec<Vec<String>> {
    match tree {
        UseTree::Path(path) => {
            let below = paths(&path.tree).into_iter();
            below.map(|rest| [vec![path.ident.to_string()], rest].concat()).collect()
        }
        UseTree::Group(group) => group.items.iter().flat_map(paths).collect(),
        UseTree::Name(name) => vec![vec![name.ident.to_string()]],
        UseTree::Rename(rename) => vec![vec![rename.ident.to_string()]],
        UseTree::Glob(_) => vec![Vec::new()],
    }
}

/// Each file in the folder and below it, under its module's path.
fn files(folder: &Path, module: &str) -> Vec<(String, PathBuf)> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = entries.flat_map(|path| {
        let module = format!("{module}::{}", path.file_stem().unwrap().display());
        if path.is_dir() { files(&path, &module) } else { vec![(module, path)] }
    });
    files.collect()
}

/// Each file, as `layer::file` or `layer::folder::file`, with the files that it imports.
fn imports() -> Imports {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut imports = Imports::new();
    for (name, file) in LAYERS.concat().iter().flat_map(|layer| files(&source.join(layer), layer)) {
        let imported = imports.entry(name.clone()).or_default();
        for item in syn::parse_file(&fs::read_to_string(file).unwrap()).unwrap().items {
            let Item::Use(import) = item else { continue };
            for path in paths(&import.tree) {
                assert!(!["super", "self"].contains(&&*path[0]), "{name} imports {path:?}");
                if path[0] == "crate" {
                    let in_folder = source.join(path[1..path.len().min(3)].join("/")).is_dir();
                    let end = path.len().min(3 + usize::from(in_folder));
                    imported.insert(path[1..end].join("::"));
                }
            }
        }
    }
    imports
}

#[test]
fn each_import_is_from_a_file_of_the_same_layer_or_a_lower_one() {
    let layer = |file: &str| file.split("::").next().unwrap().to_owned();
    let height = |file: &str| LAYERS.iter().position(|row| row.contains(&&*layer(file)));
    let imports = imports();
    for (file, imported) in &imports {
        for other in imported {
            assert!(imports.contains_key(other), "{file} imports {other}, which is no file");
            assert!(
                layer(other) == layer(file) || height(other) < height(file),
                "{file} imports {other}"
            );
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut left = imports();
    while let Some(leaf) =
        left.iter().find(|(_, imported)| !imported.iter().any(|other| left.contains_key(other)))
    {
        left.remove(&leaf.0.clone());
    }
    assert!(left.is_empty(), "these are in a circle, or import one: {:?}", left.keys());
}
