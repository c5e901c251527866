//! Gives the Kotlin API the shape that its callers expect.

use anyhow::{Context, Result};
use heck::ToLowerCamelCase;

use super::{END_OF_TYPE, kotlin_name};
use crate::{api::Api, source::Source};

/// UniFFI's message is a dump of the fields. Its `toString` leaves out the class, and needs the
/// native library, which a preview of a screen does not have.
pub fn make_sentences_messages(source: &mut Source, api: &Api) -> Result<()> {
    for error in api.errors().filter(|error| !error.is_flat()) {
        let header = format!("\nsealed class {}:", kotlin_name(error.name()));
        source.edit_part(&header, END_OF_TYPE, |body| {
            for case in error.variants() {
                body.edit_part(&format!("    class {}(", case.name()), "\n    }", |case| {
                    case.replace_part("override val message", "\"\n", "\n")
                })?;
            }
            let message = match error.name() {
                "LoginError" | "TransportError" => {
                    "override val message: String get() = sentence()
    internal fun sentenceInRust(): String"
                }
                _ => "override val message: String get()",
            };
            body.replace_once("override fun toString(): String", message)
        })?;
    }
    Ok(())
}

/// A field that every case has is read without a `when`.
pub fn lift_shared_fields(source: &mut Source, api: &Api) -> Result<()> {
    if !api.is_library() {
        return Ok(());
    }
    for (owner, field, kind, comment) in [
        ("LoginError", "info", "ErrorInfo", "The sentence, the stage and the host."),
        ("LoginResult", "session", "Session", "The tokens, and whose they are."),
        ("LinkResult", "device_id", "String", "The ID of the new device."),
    ] {
        let cases = api.interface.get_enum_definition(owner).context(owner)?.variants().len();
        let field = field.to_lower_camel_case();
        let header = format!("\nsealed class {}", kotlin_name(owner));
        source.edit_part(&header, END_OF_TYPE, |body| {
            body.replace_exactly(
                cases,
                &format!("val `{field}`"),
                &format!("override val `{field}`"),
            )?;
            body.edit_part(&header, "{", |opening| {
                opening
                    .append(&format!("\n    /** {comment} */\n    abstract val {field}: {kind}\n"));
                Ok(())
            })
        })?;
    }
    Ok(())
}

/// Closing a result wipes its tokens and keys without waiting for the garbage collector. The
/// compiler warns of `use`, which would do that to a session that the app means to keep.
pub fn make_results_closeable(source: &mut Source, api: &Api) -> Result<()> {
    let Some(result) = api.interface.get_enum_definition("LoginResult") else { return Ok(()) };
    let warned_use = |modifier: &str, case: &str| {
        format!(
            "
    @Deprecated(USE_CLOSES_THE_SESSION)
    {modifier} val use: ResultUse<{case}> get() = ResultUse(this)\n"
        )
    };
    let header = "\nsealed class LoginResult";
    source.edit_part(header, END_OF_TYPE, |body| {
        for case in result.variants().iter().map(|case| case.name()) {
            body.edit_part(&format!("data class {case}("), "\n    {", |declaration| {
                declaration.append(&warned_use("override", case));
                Ok(())
            })?;
        }
        body.edit_part(header, "{", |opening| {
            opening.replace_once("{", ": AutoCloseable {")?;
            opening.append(
                "
    /** Frees the session and the secrets, which cannot be used afterwards. */
    override fun close() = parts().forEach { it.close() }\n",
            );
            opening.append(&warned_use("open", "LoginResult"));
            Ok(())
        })
    })
}

/// UniFFI asks Rust each time, so a closed object would throw from `equals`, `hashCode` and
/// `toString`, and so from any collection or `StateFlow` that still holds it.
pub fn compare_closed_objects(source: &mut Source, api: &Api) -> Result<()> {
    for class in api.classes().filter(|class| class.uniffi_trait_methods().eq_eq.is_some()) {
        let name = class.name();
        source.edit_part(&format!("\nclass {name}:"), END_OF_TYPE, |body| {
            let guard = format!("if (other !is {name}) return false");
            let closed = "if (uniffiIsDestroyed || other.uniffiIsDestroyed) return this === other";
            body.replace_once(&guard, &format!("{guard}\n        {closed}"))?;
            body.replace_once(
                "override fun hashCode(): Int {",
                "private val hash: Int by lazy(::hashInRust)
    override fun hashCode(): Int = hash
    private fun hashInRust(): Int {",
            )?;
            body.replace_once("this.destroy()", "hashCode()\n        this.destroy()")
        })?;
    }
    Ok(())
}

/// A callback interface with one method can be a lambda.
pub fn accept_lambdas(source: &mut Source, api: &Api) -> Result<()> {
    api.callbacks().filter(|callback| callback.methods().len() == 1).try_for_each(|callback| {
        let name = callback.name();
        source.replace_once(
            &format!("public interface {name} {{"),
            &format!("fun interface {name} {{"),
        )
    })
}

/// Android has `java.time` only from API level 26.
pub fn use_kotlin_duration(source: &mut Source, _: &Api) -> Result<()> {
    if source.count("FfiConverterDuration") == 0 {
        return Ok(());
    }
    let converter =
        "public object FfiConverterDuration: FfiConverterRustBuffer<kotlin.time.Duration> {
    override fun read(buf: ByteBuffer): kotlin.time.Duration =
        with(kotlin.time.Duration) { buf.getLong().seconds + buf.getInt().nanoseconds }

    override fun allocationSize(value: kotlin.time.Duration) = 12UL

    override fun write(value: kotlin.time.Duration, buf: ByteBuffer) {
        require(!value.isNegative()) { \"A duration must not be negative.\" }
        value.toComponents { seconds, nanoseconds -> buf.putLong(seconds).putInt(nanoseconds) }
    }
}
";
    source.replace_part("public object FfiConverterDuration:", "\n}\n", converter)?;
    source.replace_all("java.time.Duration", "kotlin.time.Duration")?;
    source.expect(0, "java.time")
}
