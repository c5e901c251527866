//! The ready-made screens' words: both phones and all languages agree, and every error has some.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use syn::{Fields, Item, ItemEnum};

const ANDROID: &str = "bindings/kotlin/compose/src/main/res";
const APPLE: &str = "bindings/swift/Sources/MatrixQRLoginUI/Resources";

/// The cases that are told apart by a field, with its type.
const PROBLEMS: [(&str, &str); 4] = [
    ("NotALoginCode", "CodeProblem"),
    ("Unsupported", "Feature"),
    ("Network", "NetworkProblem"),
    ("Misconfigured", "ProxyProblem"),
];

/// Texts by key, without the prefix that all keys have.
type Words = BTreeMap<String, String>;

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// Reads a file with one entry a line, of the form `{start}qr_login_KEY{middle}TEXT{end}`.
fn entries(file: &Path, [start, middle, end]: [&str; 3]) -> Words {
    let mut words = Words::new();
    for line in fs::read_to_string(file).unwrap().lines() {
        let Some(entry) = line.trim().strip_prefix(start) else { continue };
        let entry = entry.strip_prefix("qr_login_").and_then(|rest| rest.strip_suffix(end));
        let (key, text) = entry.and_then(|entry| entry.split_once(middle)).expect(line);
        assert!(!text.is_empty(), "{line} is empty");
        let text = text.replace("\\u00A0", "\u{A0}").replace("\\u00AD", "\u{AD}");
        let text = text.replace("\\'", "'").replace("$@", "$s");
        assert_eq!(words.insert(key.to_owned(), text), None, "{key} is twice in {file:?}");
    }
    words
}

fn by_language(folder: &str, file_name: &str, form: [&str; 3]) -> BTreeMap<String, Words> {
    let files = files_under(&in_project(folder)).into_iter();
    let read = |file: PathBuf| {
        let folder = file.parent().unwrap().file_name().unwrap().to_str().unwrap();
        let language = folder.trim_start_matches("values-").trim_end_matches(".lproj");
        (language.replace("values", "en"), entries(&file, form))
    };
    files.filter(|file| file.ends_with(file_name)).map(read).collect()
}

fn android() -> BTreeMap<String, Words> {
    by_language(ANDROID, "strings.xml", ["<string name=\"", "\">", "</string>"])
}

fn apple() -> BTreeMap<String, Words> {
    by_language(APPLE, "Localizable.strings", ["\"", "\" = \"", "\";"])
}

fn assert_same<T: Ord + std::fmt::Debug>(one: &BTreeSet<T>, other: &BTreeSet<T>, what: &str) {
    let in_only_one: Vec<_> = one.symmetric_difference(other).collect();
    assert!(in_only_one.is_empty(), "{what}: {in_only_one:#?}");
}

fn snake_case(name: &str) -> String {
    let spelt = name.chars().map(|letter| match letter {
        'A'..='Z' => format!("_{}", letter.to_ascii_lowercase()),
        _ => letter.to_string(),
    });
    spelt.collect::<String>().trim_start_matches('_').to_owned()
}

/// Each case of `LoginError`, or each of its problems.
fn cases_and_problems() -> BTreeSet<String> {
    let source = fs::read_to_string(in_project("src/base/error.rs")).unwrap();
    let items = syn::parse_file(&source).unwrap().items;
    let find = |name: &str| -> &ItemEnum {
        let found = items.iter().find_map(|item| match item {
            Item::Enum(item) if item.ident == name => Some(item),
            _ => None,
        });
        found.expect(name)
    };
    let mut names = BTreeSet::new();
    for case in &find("LoginError").variants {
        if let Some((_, problem)) = PROBLEMS.iter().find(|(name, _)| case.ident == name) {
            let problems = find(problem).variants.iter();
            names.extend(problems.map(|it| snake_case(&format!("{}{}", case.ident, it.ident))));
        } else {
            assert!(matches!(&case.fields, Fields::Named(fields) if fields.named.len() == 1));
            names.insert(snake_case(&case.ident.to_string()));
        }
    }
    names
}

/// What the library passes to `because`. It must be a literal, or this could not find it.
fn reasons() -> BTreeSet<String> {
    let mut reasons = BTreeSet::new();
    for file in files_under(&in_project("src")) {
        for call in fs::read_to_string(&file).unwrap().split(".because(").skip(1) {
            let literal = call.trim_start().strip_prefix('"').and_then(|it| it.split_once('"'));
            let (reason, _) = literal.unwrap_or_else(|| panic!("no literal reason in {file:?}"));
            reasons.insert(reason.to_owned());
        }
    }
    reasons
}

#[test]
fn every_language_has_the_keys_and_placeholders_of_english() {
    let outline = |words: &Words| -> BTreeSet<(String, BTreeSet<String>)> {
        let placeholders =
            |text: &str| text.split('%').skip(1).map(|it| it.chars().take(3).collect()).collect();
        words.iter().map(|(key, text)| (key.clone(), placeholders(text))).collect()
    };
    for phone in [android(), apple()] {
        assert!(["de", "es", "fr"].iter().all(|language| phone.contains_key(*language)));
        for (language, words) in &phone {
            assert_same(&outline(words), &outline(&phone["en"]), language);
        }
    }
}

#[test]
fn both_phones_say_the_same() {
    let shared = |phone: BTreeMap<String, Words>, own: &str| -> BTreeSet<_> {
        let texts = phone.into_iter().flat_map(|(language, words)| {
            words.into_iter().map(move |(key, text)| (key, language.clone(), text))
        });
        texts.filter(|(key, ..)| !key.starts_with(own)).collect()
    };
    assert_same(&shared(android(), "android_"), &shared(apple(), "ios_"), "on one phone only");
}

#[test]
fn every_error_has_a_title_and_a_next_step() {
    let words = &android()["en"];
    let names = cases_and_problems().into_iter().chain(reasons());
    let keys = names.flat_map(|name| ["title", "next"].map(|part| format!("error_{name}_{part}")));
    let missing: Vec<_> = keys.filter(|key| !words.contains_key(key)).collect();
    assert!(missing.is_empty(), "these have no words: {missing:#?}");
}
