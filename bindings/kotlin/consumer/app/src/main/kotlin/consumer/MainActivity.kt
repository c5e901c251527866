package consumer

import android.os.Bundle
import androidx.activity.ComponentActivity
import androidx.activity.compose.setContent
import androidx.compose.runtime.Composable
import androidx.compose.runtime.getValue
import androidx.compose.runtime.mutableStateOf
import androidx.compose.runtime.saveable.rememberSaveable
import androidx.compose.runtime.setValue
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.compose.QrLinkDevice
import matrix.qrlogin.compose.QrSignIn

class MainActivity : ComponentActivity() {
    override fun onCreate(savedInstanceState: Bundle?) {
        super.onCreate(savedInstanceState)
        setContent { App(onExit = ::finish) }
    }
}

@Composable
fun App(onExit: () -> Unit) {
    val client = ClientMetadata(clientName = "My app", clientUri = "https://example.org/")
    var isSignedIn by rememberSaveable { mutableStateOf(false) }
    if (isSignedIn) {
        QrLinkDevice { onExit() }
    } else {
        QrSignIn(client) { account -> if (account != null) isSignedIn = true else onExit() }
    }
}
