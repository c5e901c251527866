//! Where tasks run, and small tools for running them.

use std::{
    pin::{Pin, pin},
    sync::{LazyLock, Mutex, MutexGuard, PoisonError},
};

use tokio::{
    runtime::{Builder, Handle},
    sync::oneshot,
    task::JoinHandle,
};

use crate::base::error::{LoginError, Result, error};

pub(crate) type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// The one place where a future is boxed.
///
/// An unboxed future becomes part of each one that awaits it, and each generic function that takes
/// it is compiled anew. A box keeps the library small, and a login off a phone thread's short stack.
pub(crate) fn boxed<'a, T>(future: impl Future<Output = T> + Send + 'a) -> BoxFuture<'a, T> {
    Box::pin(future)
}

/// Serves callers that have no tokio runtime, as those in Kotlin and Swift never do.
#[expect(clippy::expect_used, reason = "only fails when the process is out of threads or files")]
static BACKGROUND: LazyLock<Handle> = LazyLock::new(|| {
    let runtime = Builder::new_current_thread().enable_all().build().expect("no runtime");
    let handle = runtime.handle().clone();
    std::thread::Builder::new()
        .name("matrix-qr-login".to_owned())
        .spawn(move || {
            block_sigpipe();
            runtime.block_on(std::future::pending::<()>());
        })
        .expect("no thread");
    handle
});

/// Writing to a socket that its peer has closed raises SIGPIPE, which kills a process that has no
/// handler for it. Blocked on our own thread, it leaves just an error, and the app's signals as they
/// are. Apple's sockets are opened with an option that does the same.
fn block_sigpipe() {
    #[cfg(all(feature = "reqwest", any(target_os = "linux", target_os = "android")))]
    let _ = nix::sys::signal::SigSet::from(nix::sys::signal::Signal::SIGPIPE).thread_block();
}

pub(crate) fn spawn(task: impl Future<Output = ()> + Send + 'static) -> JoinHandle<()> {
    current().spawn(boxed(task))
}

fn current() -> Handle {
    Handle::try_current().unwrap_or_else(|_| BACKGROUND.clone())
}

/// Starts the work on a runtime, where it runs to its end even if nobody waits for it.
pub(crate) fn start<T: Send + 'static>(
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> BoxFuture<'static, Result<T>> {
    launch(boxed(work), IfAbandoned::Finish)
}

/// Starts the work on a runtime, where it runs until it ends or what is returned is dropped.
pub(crate) fn run<T: Send + 'static>(
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> BoxFuture<'static, Result<T>> {
    launch(boxed(work), IfAbandoned::Stop)
}

#[derive(PartialEq, Eq)]
enum IfAbandoned {
    Finish,
    Stop,
}

fn launch<T: Send + 'static>(
    work: BoxFuture<'static, Result<T>>,
    if_abandoned: IfAbandoned,
) -> BoxFuture<'static, Result<T>> {
    let (mut sender, receiver) = oneshot::channel();
    spawn(async move {
        tokio::select! {
            biased;
            () = sender.closed(), if if_abandoned == IfAbandoned::Stop => {}
            result = work => drop(sender.send(result)),
        }
    });
    boxed(async move { receiver.await.map_err(|_| task_lost())? })
}

pub(crate) fn task_lost() -> LoginError {
    error!(Cancelled, "The runtime stopped before the call could finish.")
}

/// Runs `extra` for as long as `main` does, at most.
pub(crate) async fn alongside<T>(main: impl Future<Output = T>, extra: impl Future) -> T {
    let mut main = pin!(main);
    tokio::select! {
        biased;
        output = &mut main => return output,
        _ = extra => {}
    }
    main.await
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
