//! Standard input, read without blocking the login.

use matrix_qr_login::CallbackError;

/// Fails at the end of the input.
pub async fn read_line() -> Result<String, CallbackError> {
    let (sender, line) = tokio::sync::oneshot::channel();
    // A plain thread, since the runtime would wait for one of its own before it could stop.
    std::thread::spawn(move || {
        let mut line = Vec::new();
        let read = std::io::BufRead::read_until(&mut std::io::stdin().lock(), b'\n', &mut line);
        let _ = sender.send(read.is_ok_and(|length| length > 0).then_some(line));
    });
    let line = line.await.ok().flatten().ok_or(CallbackError::Failed)?;
    Ok(String::from_utf8_lossy(&line).trim_start_matches('\u{feff}').trim().to_owned())
}
