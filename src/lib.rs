//! Sign in a new Matrix device by QR code.
