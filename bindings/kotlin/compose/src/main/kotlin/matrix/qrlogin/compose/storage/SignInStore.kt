package matrix.qrlogin.compose

import matrix.qrlogin.Account
import matrix.qrlogin.LoginResult
import matrix.qrlogin.Secrets
import matrix.qrlogin.Session
import matrix.qrlogin.TokenRequest

/**
 * An account that this device is signed in to.
 *
 * @property secrets is null if they did not come, and the person gave no recovery key.
 * @property loginResult says how the QR login ended, and is null for an account from a store. Unless it is `Verified`,
 * the device has yet to be cross-signed.
 */
class SignedInAccount(val session: Session, val secrets: Secrets?, val loginResult: LoginResult? = null) {
    /** What a login gave. */
    constructor(result: LoginResult) : this(result.session, result.secretsOrNull(), result)
}

private fun LoginResult.secretsOrNull() = when (this) {
    is LoginResult.Verified -> secrets
    is LoginResult.KeyUploadPending -> secrets
    is LoginResult.SignedInWithoutSecrets -> null
}

internal fun Session.account() = Account(homeserverUrl(), userId())

/** Where [QrSignIn] puts the account. Implement it to use your own storage, or your SDK's, in place of [AccountStore]. */
interface SignInStore {
    /** Keeps a new account. If this throws, its session is revoked. */
    suspend fun save(account: SignedInAccount)

    /** Keeps the secrets that the recovery key has opened. */
    suspend fun addSecrets(session: Session, secrets: Secrets)

    /** A current token for a session that was saved, as from `Session.accessTokenFor`. */
    suspend fun accessToken(session: Session, request: TokenRequest): String

    /** An account that is there already. The screens then go on with it, and start no login. */
    suspend fun read(): SignedInAccount? = null

    /** Called if the person gives up an account that [read] called `stored_session_damaged` or `…_too_new`. */
    suspend fun delete() {}
}
