package matrix.qrlogin.compose

import androidx.compose.foundation.layout.Box
import androidx.compose.runtime.Composable
import androidx.compose.ui.Modifier
import androidx.compose.ui.platform.LocalContext
import androidx.compose.ui.platform.LocalInspectionMode
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.Role
import matrix.qrlogin.SignInSetup

/**
 * Signs this device in, from the first screen to the last. It fills its space, in the app's Material theme.
 *
 * [client], [options] and [store] are read once, and outlive a rotation. Leaving the composition cancels the login.
 *
 * @param store gets the account as soon as there is one, even if this view is gone by then.
 * @param screens draws each screen. Pass those that you do not replace to [DefaultScreen].
 * @param onFinished is called once, with the account, or with null if the person closed the view without one.
 */
@Composable
fun QrSignIn(
    client: ClientMetadata,
    modifier: Modifier = Modifier,
    options: LoginOptions = LoginOptions(),
    store: SignInStore = AccountStore(LocalContext.current, options),
    screens: @Composable (LoginScreen) -> Unit = { DefaultScreen(it) },
    onFinished: (SignedInAccount?) -> Unit,
) = QrSignIn(SignInSetup(client), modifier, options, store, screens, onFinished)

/** The same, for an app with static client IDs, a list of homeservers or its own device keys. */
@Composable
fun QrSignIn(
    setup: SignInSetup,
    modifier: Modifier = Modifier,
    options: LoginOptions = LoginOptions(),
    store: SignInStore = AccountStore(LocalContext.current, options),
    screens: @Composable (LoginScreen) -> Unit = { DefaultScreen(it) },
    onFinished: (SignedInAccount?) -> Unit,
) {
    if (LocalInspectionMode.current) return Box(modifier) { screens(LoginScreen.Start(Role.NEW_DEVICE)) }
    val model = rememberModel { context -> SignInModel(context, setup, options, store) }
    ScreenHost(model, model.screen { model.finishOnce { onFinished(it) } }, modifier, screens)
}
