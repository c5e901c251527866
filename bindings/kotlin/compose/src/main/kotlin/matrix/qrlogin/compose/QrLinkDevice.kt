package matrix.qrlogin.compose

import androidx.compose.foundation.layout.Box
import androidx.compose.runtime.Composable
import androidx.compose.ui.Modifier
import androidx.compose.ui.platform.LocalContext
import androidx.compose.ui.platform.LocalInspectionMode
import matrix.qrlogin.AccessTokenSource
import matrix.qrlogin.Account
import matrix.qrlogin.ErrorInfo
import matrix.qrlogin.LinkResult
import matrix.qrlogin.LoginException
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.Role
import matrix.qrlogin.Secrets
import matrix.qrlogin.Stage

/**
 * Links another device to the account in [store], from the first screen to the last. Otherwise it is like [QrSignIn].
 * If the store has no secrets, it first asks for the recovery key, and stores them.
 *
 * @param onFinished is called once, with the result, or with null if no secret left this device.
 */
@Composable
fun QrLinkDevice(
    modifier: Modifier = Modifier,
    store: AccountStore = AccountStore(LocalContext.current),
    screens: @Composable (LoginScreen) -> Unit = { DefaultScreen(it) },
    onFinished: (LinkResult?) -> Unit,
) = LinkDevice(store.name, modifier, store.options, screens, onFinished) {
    val stored = store.read() ?: throw LoginException.Unauthorized(ErrorInfo("No account is stored.", Stage.PREPARING))
    val session = stored.session
    LinkingAccount(session.account(), stored.secrets, { store.accessToken(session, it) }) {
        store.addSecrets(session, it)
    }
}

/**
 * The same, for an account that the app or its SDK keeps.
 *
 * @param secrets is null to ask for the recovery key. What that opens is kept only as long as this view.
 */
@Composable
fun QrLinkDevice(
    account: Account,
    secrets: Secrets?,
    tokens: AccessTokenSource,
    modifier: Modifier = Modifier,
    options: LoginOptions = LoginOptions(),
    screens: @Composable (LoginScreen) -> Unit = { DefaultScreen(it) },
    onFinished: (LinkResult?) -> Unit,
) = LinkDevice(account, modifier, options, screens, onFinished) { LinkingAccount(account, secrets, tokens) {} }

@Composable
private fun LinkDevice(
    identity: Any,
    modifier: Modifier,
    options: LoginOptions,
    screens: @Composable (LoginScreen) -> Unit,
    onFinished: (LinkResult?) -> Unit,
    readAccount: suspend () -> LinkingAccount,
) {
    if (LocalInspectionMode.current) return Box(modifier) { screens(LoginScreen.Start(Role.EXISTING_DEVICE)) }
    val model = rememberModel(identity) { context -> LinkModel(context, options, readAccount) }
    ScreenHost(model, model.screen { model.finishOnce { onFinished(it) } }, modifier, screens)
}
