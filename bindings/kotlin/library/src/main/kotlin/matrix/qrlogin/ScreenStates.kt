package matrix.qrlogin

import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.currentCoroutineContext
import kotlinx.coroutines.ensureActive
import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.flow.MutableStateFlow
import kotlinx.coroutines.flow.StateFlow
import kotlinx.coroutines.flow.asStateFlow
import kotlinx.coroutines.flow.flow
import kotlinx.coroutines.flow.map
import kotlinx.coroutines.launch

/**
 * What to show now, and then each change. The flow goes on after a login, as another can be started, so end it with
 * an operator such as `first`. That does not cancel the login.
 */
fun QrLogin.updates(): Flow<ScreenUpdate> = follow(::updateAfter)

/**
 * [updates] for a view model. When [scope] is cancelled, so is the login. Until then a coroutine runs in it, so a
 * scope that waits for its children, as `runTest` and `coroutineScope` do, never returns.
 *
 * Nothing in a state is ever closed for the app: a result stays usable after the login and its scope have gone.
 */
fun QrLogin.updatesIn(scope: CoroutineScope): StateFlow<ScreenUpdate> = share(scope, update(), updates())

/** Like [updatesIn], but with the states alone: no deadlines, and no IDs with which to answer. */
fun QrLogin.stateIn(scope: CoroutineScope): StateFlow<ScreenState> =
    share(scope, state(), follow(::stateAfter).map { it.state })

private fun follow(next: suspend (version: Long) -> ScreenUpdate): Flow<ScreenUpdate> = flow {
    var version = -1L
    while (true) {
        val update = unlessClosed { next(version) } ?: break
        emit(update)
        version = update.version
    }
    currentCoroutineContext().ensureActive()
}

private fun <T> QrLogin.share(scope: CoroutineScope, first: T, changes: Flow<T>): StateFlow<T> {
    val latest = MutableStateFlow(first)
    scope.launch { changes.collect(latest) }.invokeOnCompletion { unlessClosed(::cancel) }
    return latest.asStateFlow()
}

/** The app may close the login before its scope ends. A cancelled coroutine's exception is of this kind too. */
private inline fun <T> unlessClosed(call: () -> T): T? = try {
    call()
} catch (_: IllegalStateException) {
    null
}
