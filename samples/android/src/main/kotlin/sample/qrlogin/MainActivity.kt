package sample.qrlogin

import android.os.Bundle
import androidx.activity.ComponentActivity
import androidx.activity.compose.setContent
import androidx.activity.enableEdgeToEdge
import androidx.activity.viewModels
import androidx.lifecycle.viewmodel.initializer
import androidx.lifecycle.viewmodel.viewModelFactory
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.compose.AccountStore
import matrix.qrlogin.compose.QrLinkDevice
import matrix.qrlogin.compose.QrSignIn

/** How the consent page presents the app. Put your own name and site here. */
val client = ClientMetadata(clientName = "QR login sample", clientUri = "https://example.org/")

class MainActivity : ComponentActivity() {
    private val model: AccountModel by viewModels {
        viewModelFactory { initializer { AccountModel(AccountStore(application)) } }
    }

    override fun onCreate(savedInstanceState: Bundle?) {
        super.onCreate(savedInstanceState)
        enableEdgeToEdge()
        setContent {
            SampleTheme {
                when (val page = model.page) {
                    Page.Loading -> {}
                    Page.SignIn -> QrSignIn(client) { if (it == null) finish() else model.page = Page.Account(it) }
                    Page.Link -> QrLinkDevice { model.reload() }
                    is Page.Account -> AccountPage(page.account, model)
                    is Page.Problem -> ProblemPage(page, model)
                }
            }
        }
    }
}
