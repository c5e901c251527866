//! Mends what happens when a call crosses between Swift and Rust.

use anyhow::{Result, ensure};
use heck::ToLowerCamelCase;

use super::{END_OF_FUNCTION, END_OF_TYPE, class_header};
use crate::{api::Api, source::Source};

/// UniFFI ignores a cancelled task. This ends its Rust future, unless that has its result already.
pub fn pass_on_cancellation(source: &mut Source, api: &Api) -> Result<()> {
    let calls = source.change_lines(|line| {
        let free = line.trim().strip_prefix("freeFunc: ffi_")?.strip_suffix(',')?;
        let cancel = free.replace("_rust_future_free_", "_rust_future_cancel_");
        Some(format!("{line}\n            cancelFunc: {{ ffi_{cancel}($0) }},"))
    });
    let expected = api.interface.iter_callables().filter(|each| each.is_async()).count();
    ensure!(calls == expected, "found {calls} async calls, where the interface has {expected}");

    let free = "    freeFunc: (UInt64) -> (),\n";
    source.replace_once(free, &format!("{free}    cancelFunc: @Sendable (UInt64) -> (),\n"))?;
    let (start, end) =
        ("var pollResult: Int8;", "while pollResult != UNIFFI_RUST_FUTURE_POLL_READY");
    source.replace_once(start, &format!("await withTaskCancellationHandler {{\n    {start}"))?;
    source.replace_once(end, &format!("{end}\n    }} onCancel: {{ cancelFunc(rustFuture) }}"))?;
    source
        .replace_once("fatalError(\"Cancellation not supported yet\")", "throw CancellationError()")
}

/// A login is asked to stop and then awaited, never dropped: only it knows whether the secrets
/// have left, or a session has been made that the app must now store or revoke.
pub fn let_logins_finish(source: &mut Source, api: &Api) -> Result<()> {
    if !api.is_library() {
        return Ok(());
    }
    for login in ["NewDeviceLogin", "ExistingDeviceLogin"] {
        for method in ["show", "scan"] {
            edit_method(source, login, method, |body| {
                body.replace_part("cancelFunc: ", "\n", "cancelFunc: { _ in self.cancel() },\n")?;
                body.replace_once("try  await", "try await reportingCancellation { try await")?;
                body.replace_once(END_OF_FUNCTION, " }\n}\n")
            })?;
        }
    }
    Ok(())
}

/// A call that cannot fail in Rust would crash when it is cancelled. It just returns instead, or
/// throws `CancellationError` if it has a value to give.
pub fn end_cancelled_waits(source: &mut Source, api: &Api) -> Result<()> {
    for class in api.classes() {
        for method in class.methods().iter().filter(|each| each.is_async() && !each.throws()) {
            edit_method(source, class.name(), method.name(), |body| {
                if method.return_type().is_none() {
                    return body.replace_once("return\n        try!  await", "try? await");
                }
                body.replace_once(")async ", ") async throws")?;
                body.replace_once("try!  await", "try await")
            })?;
        }
    }
    source.expect(0, "try!  await")
}

/// UniFFI sends Rust the text of what a callback threw, which may hold a secret, and loses the error.
pub fn keep_what_callbacks_throw(source: &mut Source, api: &Api) -> Result<()> {
    if !api.is_library() {
        return Ok(());
    }
    api.check_that_callbacks_are_async_and_throw()?;
    source.edit_part("func uniffiTraitInterfaceCallAsyncWithError<", END_OF_FUNCTION, |call| {
        call.replace_part(
            "catch let error as E {",
            "} catch {",
            "catch {
            if let expected = TransportError(thrown: error) as? E {
                return handleError(CALL_ERROR, lowerError(expected))
            }",
        )?;
        call.replace_once("String(describing: error)", "ThrownErrors.shared.keep(error)")
    })
}

/// The phone's name and the slim package's transport need no work by the app.
pub fn fill_in_platform_defaults(source: &mut Source, api: &Api) -> Result<()> {
    let lower = "FfiConverterTypeLoginOptions_lower(options";
    let filled = format!("{lower}.withPlatformDefaults()");
    source.replace_exactly(api.options_arguments()?, lower, &filled)
}

/// UniFFI ends the app over a duration that is negative, too long or not a number.
pub fn take_any_duration(source: &mut Source, api: &Api) -> Result<()> {
    if !api.is_library() {
        return source.expect(0, "FfiConverterDuration");
    }
    source.edit_part("struct FfiConverterDuration:", END_OF_FUNCTION, |converter| {
        converter.replace_part(
            "if value.rounded(.down) >",
            "let seconds = UInt64(value)",
            "let value = value.withinRustsRange\n        let seconds = UInt64(value)",
        )
    })?;
    // A date has the same fault, and would need the same edit.
    source.expect(0, "FfiConverterTimestamp")
}

fn edit_method(
    source: &mut Source,
    class: &str,
    method: &str,
    edit: impl FnOnce(&mut Source) -> Result<()>,
) -> Result<()> {
    let start = format!("\nopen func {}(", method.to_lower_camel_case());
    source.edit_part(&class_header(class), END_OF_TYPE, |body| {
        body.edit_part(&start, END_OF_FUNCTION, edit)
    })
}
