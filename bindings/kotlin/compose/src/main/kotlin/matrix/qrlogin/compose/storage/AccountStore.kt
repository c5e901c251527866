package matrix.qrlogin.compose

import android.content.Context
import kotlinx.coroutines.NonCancellable
import kotlinx.coroutines.withContext
import matrix.qrlogin.ErrorInfo
import matrix.qrlogin.LoginException
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.Secrets
import matrix.qrlogin.Session
import matrix.qrlogin.SharedSessionStore
import matrix.qrlogin.Stage
import matrix.qrlogin.TokenRequest

/**
 * One account's session and secrets, encrypted with a Keystore key, in a file that no backup takes.
 *
 * It keeps nothing in memory, so any number of these, in any of the app's processes, can share a [name]. Each call
 * throws [LoginException] if it fails, and then has changed nothing.
 *
 * @param options are those with which a stored session makes its requests.
 * @param name tells an app's accounts apart: letters, digits, `-` and `_`.
 */
class AccountStore(
    context: Context,
    internal val options: LoginOptions = LoginOptions(),
    internal val name: String = "account",
) : SignInStore {
    private val file = AccountFile(context.applicationContext, name)

    private val sessions = object : SharedSessionStore {
        override suspend fun load() = file.locked { read()?.session }

        override suspend fun replace(expected: ByteArray, stored: ByteArray) = file.locked {
            val record = read()?.takeIf { it.session.contentEquals(expected) }
            if (record != null) write(AccountRecord(stored, record.secrets))
            record != null
        }
    }

    /** Null means signed out. An account that cannot be opened is an error, and stays as it is. */
    override suspend fun read(): SignedInAccount? = file.locked {
        read()?.let { SignedInAccount(Session.restore(it.session, options), it.parseSecrets()) }
    }

    /** It never overwrites an account: sign that one out first, or [delete] it. */
    override suspend fun save(account: SignedInAccount) = file.locked {
        if (exists()) throw storeError(null, "An account is stored already.")
        write(AccountRecord(account.session.toStored(), account.secrets?.toJson()))
    }

    override suspend fun addSecrets(session: Session, secrets: Secrets) = file.locked {
        val record = read()?.takeIf { it.isOf(session) }
            ?: throw LoginException.Unauthorized(ErrorInfo("That session is no longer stored.", Stage.DONE))
        write(AccountRecord(record.session, secrets.toJson()))
    }

    /**
     * The token for the app's next request, refreshed and stored if need be. After a 401, pass it back as
     * [refusedToken]. `Unauthorized` means that the server has signed the device out, and the account is deleted.
     */
    suspend fun validAccessToken(session: Session, refusedToken: String? = null): String =
        deletingIfSignedOut(session) { session.validSharedAccessToken(sessions, refusedToken) }

    override suspend fun accessToken(session: Session, request: TokenRequest): String =
        deletingIfSignedOut(session) { session.sharedAccessTokenFor(request, sessions) }

    /**
     * Ends the session on the server, and deletes the account. After `Unauthorized` it is deleted too, and the person
     * should remove the error's `strayDeviceId` from another device. After any other error, try again or [delete].
     */
    suspend fun signOut(session: Session) = withContext(NonCancellable) {
        deletingIfSignedOut(session) { session.revokeShared(sessions) }
        deleteIfOf(session)
    }

    /** Deletes whatever is stored, and its key. The server is not told. */
    override suspend fun delete() = file.locked { delete() }

    private suspend fun <T> deletingIfSignedOut(session: Session, call: suspend () -> T): T = try {
        call()
    } catch (signedOut: LoginException.Unauthorized) {
        deleteIfOf(session)
        throw signedOut
    }

    /** The person may have signed in anew since. */
    private suspend fun deleteIfOf(session: Session) = file.locked { if (read()?.isOf(session) == true) delete() }

    private fun AccountRecord.isOf(other: Session) = Session.restore(session, options).use {
        it.account() == other.account() && it.deviceId() == other.deviceId() && it.clientId() == other.clientId()
    }
}
