package sample.qrlogin

import androidx.compose.foundation.layout.Arrangement
import androidx.compose.foundation.layout.Column
import androidx.compose.foundation.layout.fillMaxWidth
import androidx.compose.foundation.layout.padding
import androidx.compose.foundation.layout.safeDrawingPadding
import androidx.compose.foundation.rememberScrollState
import androidx.compose.foundation.verticalScroll
import androidx.compose.material3.Button
import androidx.compose.material3.MaterialTheme.typography
import androidx.compose.material3.Text
import androidx.compose.material3.TextButton
import androidx.compose.runtime.Composable
import androidx.compose.runtime.getValue
import androidx.compose.runtime.produceState
import androidx.compose.ui.Alignment
import androidx.compose.ui.Modifier
import androidx.compose.ui.unit.dp
import androidx.lifecycle.Lifecycle
import androidx.lifecycle.compose.LocalLifecycleOwner
import androidx.lifecycle.repeatOnLifecycle
import matrix.qrlogin.LoginException
import matrix.qrlogin.compose.SignedInAccount
import matrix.qrlogin.compose.errorWords

@Composable
fun AccountPage(account: SignedInAccount, model: AccountModel) = Titled("Your account") {
    val session = account.session
    val owner = LocalLifecycleOwner.current
    val verdict by produceState("Checking…", session) {
        owner.repeatOnLifecycle(Lifecycle.State.STARTED) {
            value = if (model.isAccepted(session)) "Accepted by the homeserver" else "Could not be checked just now"
        }
    }
    Fact("Account", session.userId())
    Fact("This device", session.deviceId())
    Fact("Your account’s keys", if (account.secrets == null) "Not on this device" else "On this device")
    Fact("Session", verdict)
    Button({ model.page = Page.Link }, Modifier.fillMaxWidth()) { Text("Link a device") }
    TextButton({ model.signOut(session) }, Modifier.fillMaxWidth()) { Text("Sign out") }
}

@Composable
fun ProblemPage(problem: Page.Problem, model: AccountModel) {
    val words = errorWords(problem.error)
    Titled(words.title) {
        Text(words.nextStep)
        problem.error.info.strayDeviceId?.let { Fact("Device", it) }
        Button(model::reload, Modifier.fillMaxWidth()) { Text("Close") }
        if (problem.error !is LoginException.Unauthorized) {
            Text("This device is still signed in. If you delete its keys anyway, remove it in your account’s settings.")
            TextButton(model::deleteWithoutSigningOut, Modifier.fillMaxWidth()) { Text("Delete its keys") }
        }
    }
}

@Composable
private fun Titled(title: String, content: @Composable () -> Unit) = Column(
    Modifier.safeDrawingPadding().verticalScroll(rememberScrollState()).padding(24.dp),
    Arrangement.spacedBy(16.dp, Alignment.CenterVertically),
) {
    Text(title, style = typography.headlineSmall)
    content()
}

@Composable
private fun Fact(label: String, value: String) = Column {
    Text(label, style = typography.labelMedium)
    Text(value, style = typography.bodyLarge)
}
