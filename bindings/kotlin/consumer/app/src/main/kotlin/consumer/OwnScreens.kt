package consumer

import androidx.compose.material3.Button
import androidx.compose.material3.Text
import androidx.compose.runtime.Composable
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.compose.DefaultScreen
import matrix.qrlogin.compose.LoginScreen
import matrix.qrlogin.compose.QrSignIn
import matrix.qrlogin.compose.SignedInAccount
import matrix.qrlogin.compose.exampleScreens

// The guide to the ready-made screens quotes these.

@Composable
fun SignInWithOwnEnding(client: ClientMetadata, onFinished: (SignedInAccount?) -> Unit) {
    val screens: @Composable (LoginScreen) -> Unit = {
        if (it is LoginScreen.SignedIn) Button(it.onDone) { Text("Welcome, ${it.userId}") } else DefaultScreen(it)
    }
    QrSignIn(client, screens = screens, onFinished = onFinished)
}

@Composable
fun ApprovePreview() = DefaultScreen(exampleScreens().getValue("approve-foreign-page"))
