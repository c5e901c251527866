package matrix.qrlogin.compose

import android.util.Base64
import matrix.qrlogin.ErrorInfo
import matrix.qrlogin.LoginException
import matrix.qrlogin.Secrets
import matrix.qrlogin.Stage
import org.json.JSONException
import org.json.JSONObject

internal const val DAMAGED = "stored_session_damaged"
internal const val TOO_NEW = "stored_session_too_new"
internal const val UNAVAILABLE = "store_unavailable"

private const val VERSION = 1

internal fun storeError(reason: String?, sentence: String): LoginException {
    val info = ErrorInfo(sentence, Stage.PREPARING, reason = reason)
    return if (reason == UNAVAILABLE) LoginException.CallbackFailed(info) else LoginException.InvalidInput(info)
}

/** The session and the secrets as one value, so that a write keeps both or neither. */
internal class AccountRecord(val session: ByteArray, val secrets: String?) {
    fun parseSecrets(): Secrets? = try {
        secrets?.let(Secrets::fromJson)
    } catch (_: LoginException) {
        throw storeError(DAMAGED, "The stored secrets are malformed.")
    }

    fun encode(): ByteArray = JSONObject()
        .put("version", VERSION)
        .put("session", Base64.encodeToString(session, Base64.NO_WRAP))
        .put("secrets", secrets)
        .toString()
        .encodeToByteArray()

    companion object {
        /** The parsers' exceptions are dropped, as they quote their input. */
        fun decode(encoded: ByteArray): AccountRecord = try {
            val json = JSONObject(encoded.decodeToString())
            if (json.getInt("version") > VERSION) throw storeError(TOO_NEW, "A later version stored the account.")
            val secrets = if (json.isNull("secrets")) null else json.getString("secrets")
            AccountRecord(Base64.decode(json.getString("session"), Base64.NO_WRAP), secrets)
        } catch (_: JSONException) {
            throw storeError(DAMAGED, "The stored account is malformed.")
        } catch (_: IllegalArgumentException) {
            throw storeError(DAMAGED, "The stored session is not in base64.")
        }
    }
}
