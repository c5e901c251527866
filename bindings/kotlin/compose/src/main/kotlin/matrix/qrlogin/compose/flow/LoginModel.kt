package matrix.qrlogin.compose

import android.content.Context
import androidx.activity.compose.BackHandler
import androidx.compose.foundation.layout.Box
import androidx.compose.runtime.Composable
import androidx.compose.runtime.DisposableEffect
import androidx.compose.runtime.remember
import androidx.compose.runtime.saveable.rememberSaveable
import androidx.compose.ui.Modifier
import androidx.compose.ui.platform.LocalContext
import androidx.compose.ui.platform.LocalView
import androidx.lifecycle.ViewModel
import androidx.lifecycle.ViewModelProvider
import androidx.lifecycle.findViewTreeViewModelStoreOwner
import kotlinx.coroutines.MainScope
import kotlinx.coroutines.cancel
import kotlinx.coroutines.currentCoroutineContext
import kotlinx.coroutines.ensureActive
import matrix.qrlogin.ErrorInfo
import matrix.qrlogin.LoginException
import matrix.qrlogin.Stage
import java.util.UUID

/** What a view keeps across a rotation, and while the browser covers it. All of it runs on the main thread. */
internal abstract class LoginModel(context: Context) {
    val scope = MainScope()
    val localNetwork = LocalNetworkPermission(context)

    private var isFinished = false

    /** A double tap must not leave two of the app's screens. */
    fun finishOnce(finish: () -> Unit) {
        if (!isFinished) finish()
        isFinished = true
    }
}

/** The model lives until its view leaves the composition for good, or [identity] changes. */
@Composable
internal fun <T : LoginModel> rememberModel(identity: Any? = null, create: (Context) -> T): T {
    val context = LocalContext.current
    val owner = checkNotNull(LocalView.current.findViewTreeViewModelStoreOwner()) { "The view has no ViewModelStore" }
    val models = remember(owner) { ViewModelProvider(owner)[RetainedModels::class.java] }
    val id = rememberSaveable(identity) { UUID.randomUUID().toString() }
    DisposableEffect(models, id) {
        onDispose { if (context.activity()?.isChangingConfigurations != true) models.end(id) }
    }
    @Suppress("UNCHECKED_CAST") // An ID belongs to one call of this function.
    return remember(models, id) { models.byId.getOrPut(id) { create(context.applicationContext) } } as T
}

internal class RetainedModels : ViewModel() {
    val byId = mutableMapOf<String, LoginModel>()

    fun end(id: String) {
        byId.remove(id)?.scope?.cancel()
    }

    override fun onCleared() = byId.keys.toList().forEach(::end)
}

/** Draws a screen, with all that holds whoever draws it. */
@Composable
internal fun ScreenHost(
    model: LoginModel,
    screen: LoginScreen,
    modifier: Modifier,
    screens: @Composable (LoginScreen) -> Unit,
) {
    BackHandler(onBack = screen.onSystemBack)
    model.localNetwork.ShowDialogWhenWanted()
    // An error's screenshot may go into a bug report.
    if (screen !is LoginScreen.Failed) ProtectWindow()
    if (screen is LoginScreen.Scan) KeepScreenOn()
    Box(modifier) { screens(screen) }
}

/** Runs the app's code or the library's, and gives whatever it throws as an error that has words. */
internal suspend inline fun failureOf(call: () -> Unit): LoginException? = try {
    call()
    null
} catch (error: LoginException) {
    error
} catch (thrown: Exception) {
    // An app's own timeout throws a cancellation too, and is a failure.
    currentCoroutineContext().ensureActive()
    // Its message is left out, as it may hold a token.
    LoginException.CallbackFailed(ErrorInfo("The app threw ${thrown.javaClass.name}.", Stage.PREPARING))
}
