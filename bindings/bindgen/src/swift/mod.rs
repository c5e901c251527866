//! The edits to UniFFI's Swift.

mod calls;
mod shape;

use crate::api::Edit;

/// In order: a later edit may rely on the text that an earlier one leaves.
pub const EDITS: &[Edit] = &[
    ("task cancellation", calls::pass_on_cancellation),
    ("logins finish", calls::let_logins_finish),
    ("cancelled waits", calls::end_cancelled_waits),
    ("errors as causes", calls::keep_what_callbacks_throw),
    ("platform defaults", calls::fill_in_platform_defaults),
    ("any duration", calls::take_any_duration),
    ("comparable states", shape::make_states_comparable),
    ("lower-case error cases", shape::lower_error_cases),
    ("unlabelled conversions", shape::drop_conversion_labels),
    ("final classes", shape::make_classes_final),
    ("internal plumbing", shape::hide_all_but_the_api),
];

/// What follows the declaration of every type.
const END_OF_TYPE: &str = "\npublic struct FfiConverter";
const END_OF_FUNCTION: &str = "\n}\n";

fn class_header(name: &str) -> String {
    format!("\nopen class {name}: ")
}
