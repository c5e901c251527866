//! Gives the Swift API its own language's spelling, and keeps UniFFI's machinery out of it.

use anyhow::{Result, ensure};
use heck::ToLowerCamelCase;

use super::class_header;
use crate::{api::Api, source::Source};

/// UniFFI capitalises the cases of errors alone, even after a rename in `uniffi.toml`.
pub fn lower_error_cases(source: &mut Source, api: &Api) -> Result<()> {
    for error in api.errors() {
        let name = error.name();
        let end = format!("public func FfiConverterType{name}_lift");
        source.edit_part(&format!("enum {name}: Swift.Error"), &end, |body| {
            for case in error.variants() {
                let (old, new) = (case.name(), case.name().to_lower_camel_case());
                let has_values = error.is_flat() || case.has_fields();
                let written =
                    if case.has_fields() && !error.is_flat() { "case let ." } else { "case ." };
                let places = if has_values {
                    [("case ", "("), ("return .", "("), (written, "(")]
                } else {
                    [("case ", "\n"), ("return .", "\n"), (written, ":")]
                };
                for (before, after) in places {
                    body.replace_once(
                        &[before, old, after].concat(),
                        &[before, &new, after].concat(),
                    )?;
                }
            }
            Ok(())
        })?;
    }
    Ok(())
}

/// `fromScan(scan:)` would say it twice, and `uniffi.toml` can only drop every label or none.
pub fn drop_conversion_labels(source: &mut Source, api: &Api) -> Result<()> {
    let constructors = api.classes().flat_map(|class| class.alternate_constructors());
    constructors.filter(|each| each.name().starts_with("from_")).try_for_each(|conversion| {
        let start = format!("static func {}(", conversion.name().to_lower_camel_case());
        source.replace_once(&start, &format!("{start}_ "))
    })
}

/// UniFFI compares nothing that holds an object, and Swift derives `==` only in a type's own file.
/// A session or a set of secrets equals only itself, so that no secret is ever compared.
pub fn make_states_comparable(source: &mut Source, api: &Api) -> Result<()> {
    if !api.is_library() {
        return Ok(());
    }
    for object in ["Session", "Secrets"] {
        source.append(&format!(
            "\nextension {object}: Equatable {{
    public static func == (left: {object}, right: {object}) -> Bool {{ left.handle == right.handle }}
}}\n"
        ));
    }
    for holder in ["LoginResult", "QrCodePrompt", "ScreenState", "ScreenUpdate"] {
        source.append(&format!("\nextension {holder}: Equatable {{}}\n"));
    }
    Ok(())
}

/// An object is a final class with no protocol, so that it can gain methods.
pub fn make_classes_final(source: &mut Source, api: &Api) -> Result<()> {
    for name in api.classes().map(|class| class.name()) {
        source.remove_declaration(&format!("public protocol {name}Protocol:"), "\n}\n")?;
        let header = format!("{}{name}Protocol, ", class_header(name));
        source.replace_once(&header, &format!("\npublic final class {name}: "))?;
    }
    for proxy in api.callbacks().map(|callback| format!("{}Impl", callback.name())) {
        source.replace_once(&class_header(&proxy), &format!("\nfinal class {proxy}: "))?;
    }
    let objects = api.interface.object_definitions().iter();
    let methods = objects.map(|object| object.methods().len()).sum();
    source.replace_exactly(methods, "\nopen func ", "\npublic func ")
}

/// Only what Rust exports is public, and the C module does not reach the app.
pub fn hide_all_but_the_api(source: &mut Source, api: &Api) -> Result<()> {
    let imports = source.change_lines(|line| {
        (line.starts_with("import ") && line.ends_with("FFI")).then(|| format!("internal {line}"))
    });
    ensure!(imports == 1, "found {imports} imports of the C module");

    // The attribute would bring an internal declaration into the module's symbol graph.
    source.change_lines(|line| {
        (line.trim() == "@_documentation(visibility: private)").then(String::new)
    });
    source.expect(0, "@_documentation")?;
    source.replace_all("#if swift(>=5.8)\n\n#endif\n", "")?;

    for plumbing in [
        "struct FfiConverter",
        "func FfiConverter",
        "func uniffi",
        "struct NoHandle",
        "init(noHandle:",
        "init(unsafeFromHandle ",
        "static func lift(",
        "static func lower(",
        "static func read(",
        "static func write(",
    ] {
        source.replace_all(&format!("public {plumbing}"), plumbing)?;
    }
    for name in source.text().lines().filter_map(public_type_name) {
        ensure!(api.has_type(name), "{name} is public, but not exported by Rust");
    }
    Ok(())
}

fn public_type_name(line: &str) -> Option<&str> {
    let declaration = line.trim_start().strip_prefix("public ")?;
    let kinds = ["struct ", "enum ", "protocol ", "final class ", "class "];
    let named = kinds.iter().find_map(|kind| declaration.strip_prefix(kind))?;
    named.split([':', ' ']).next()
}
