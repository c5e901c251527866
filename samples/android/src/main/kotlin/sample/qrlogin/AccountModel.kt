package sample.qrlogin

import androidx.compose.runtime.getValue
import androidx.compose.runtime.mutableStateOf
import androidx.compose.runtime.setValue
import androidx.lifecycle.ViewModel
import androidx.lifecycle.viewModelScope
import kotlinx.coroutines.launch
import matrix.qrlogin.LoginException
import matrix.qrlogin.Session
import matrix.qrlogin.compose.AccountStore
import matrix.qrlogin.compose.SignedInAccount

sealed interface Page {
    data object Loading : Page
    data object SignIn : Page
    data object Link : Page
    class Account(val account: SignedInAccount) : Page

    /** The account is gone if [error] is `Unauthorized`. Otherwise a sign-out has failed, and it is still here. */
    class Problem(val error: LoginException) : Page
}

/** Which page is shown. The logins keep their own state. */
class AccountModel(private val store: AccountStore) : ViewModel() {
    var page: Page by mutableStateOf(Page.Loading)

    init {
        reload()
    }

    fun reload() = load {}

    fun signOut(session: Session) = load { store.signOut(session) }

    fun deleteWithoutSigningOut() = load { store.delete() }

    /** Whether the homeserver takes the session's token just now. */
    suspend fun isAccepted(session: Session): Boolean = try {
        whoAmI(session, store) == 200
    } catch (error: LoginException) {
        if (error is LoginException.Unauthorized) page = Page.Problem(error)
        false
    }

    private fun load(first: suspend () -> Unit) {
        page = Page.Loading
        viewModelScope.launch {
            page = try {
                first()
                storedPage()
            } catch (error: LoginException) {
                Page.Problem(error)
            }
        }
    }

    private suspend fun storedPage(): Page = try {
        store.read()?.let(Page::Account) ?: Page.SignIn
    } catch (_: LoginException) {
        // It tells the person why the account cannot be opened, and overwrites nothing.
        Page.SignIn
    }
}
