// An app on Trixnity and our library, with the arguments of examples/device.rs. See tests/interop/README.md.
package client

import de.connect2x.trixnity.client.CryptoDriverModule
import de.connect2x.trixnity.client.MatrixClient
import de.connect2x.trixnity.client.MediaStoreModule
import de.connect2x.trixnity.client.RepositoriesModule
import de.connect2x.trixnity.client.create
import de.connect2x.trixnity.client.cryptodriver.vodozemac.vodozemac
import de.connect2x.trixnity.client.key
import de.connect2x.trixnity.client.media.inMemory
import de.connect2x.trixnity.client.room
import de.connect2x.trixnity.client.room.message.text
import de.connect2x.trixnity.client.store.KeyStore
import de.connect2x.trixnity.client.store.repository.exposed.exposed
import de.connect2x.trixnity.clientserverapi.client.MatrixClientAuthProviderData
import de.connect2x.trixnity.clientserverapi.client.oauth2.oAuth2
import de.connect2x.trixnity.core.model.EventId
import de.connect2x.trixnity.core.model.RoomId
import de.connect2x.trixnity.core.model.events.m.room.EncryptedMessageEventContent
import de.connect2x.trixnity.core.model.events.m.room.RoomMessageEventContent
import de.connect2x.trixnity.crypto.key.DeviceTrustLevel
import io.ktor.http.Url
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.flow.filterNotNull
import kotlinx.coroutines.flow.first
import kotlinx.coroutines.flow.mapNotNull
import kotlinx.coroutines.withTimeoutOrNull
import matrix.qrlogin.Account
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.LoginResult
import matrix.qrlogin.QrLogin
import matrix.qrlogin.Secrets
import matrix.qrlogin.Session
import matrix.qrlogin.SignInSetup
import matrix.qrlogin.recoverSecrets
import org.jetbrains.exposed.sql.Database
import kotlin.system.exitProcess
import kotlin.time.Duration
import kotlin.time.Duration.Companion.seconds

private val options = LoginOptions(allowPlainHttp = true, deviceId = System.getenv("DEVICE_ID"))

private fun repositoriesOnDisk(): RepositoriesModule =
    RepositoriesModule.exposed(Database.connect("jdbc:h2:${System.getenv("PEER_STORE")}/trixnity;DB_CLOSE_DELAY=-1"))

private suspend fun openTrixnity(login: MatrixClientAuthProviderData?): MatrixClient {
    val (media, crypto) = MediaStoreModule.inMemory() to CryptoDriverModule.vodozemac()
    return MatrixClient.create(repositoriesOnDisk(), media, crypto, login).getOrThrow()
}

private suspend fun MatrixClient.secretsFrom(recoveryKey: String): Secrets {
    val account = Account(baseUrl.toString(), userId.full)
    return recoverSecrets(account, validAccessToken(), recoveryKey, options)
}

private suspend fun signIn(side: String, server: String): App {
    val signedIn = CompletableDeferred<LoginResult>()
    val setup = SignInSetup(ClientMetadata("Trixnity client", "https://example.org/"))
    QrLogin.signIn(setup, options) { signedIn.complete(it) }.use {
        it.start(side, server)
        it.play()
    }
    val result = signedIn.await()
    val client = startTrixnity(result.session, repositoriesOnDisk())
    when (result) {
        is LoginResult.KeyUploadPending -> importSecrets(client, result.session, result.secrets)
        is LoginResult.SignedInWithoutSecrets -> println("without-secrets")
        is LoginResult.Verified -> error("The login was given no device keys.")
    }
    return App(client, result.session)
}

private suspend fun linkDevice(side: String, server: String, accessToken: String): App {
    val client = openTrixnity(MatrixClientAuthProviderData.oAuth2(Url(server), "existing-devices", accessToken))
    val recoveryKey = System.getenv("PEER_RECOVERY_KEY")
    val account = Account(client.baseUrl.toString(), client.userId.full)
    val login = QrLogin.linkDevice(account, client.secretsFrom(recoveryKey), options) { client.validAccessToken() }
    login.use {
        it.start(side, null)
        it.play()
    }
    return App(client, session = null)
}

private suspend fun MatrixClient.read(roomId: RoomId, eventId: EventId, patience: Duration): String {
    val event = room.getTimelineEvent(roomId, eventId).filterNotNull()
    check(event.first().event.content is EncryptedMessageEventContent) { "The message was not encrypted." }
    val content = withTimeoutOrNull(patience) { event.mapNotNull { it.content }.first() } ?: return "(no key)"
    return (content.getOrThrow() as RoomMessageEventContent).body
}

private suspend fun MatrixClient.send(roomId: RoomId, body: String): EventId {
    val transactionId = room.sendMessage(roomId) { text(body) }
    return room.getOutbox(roomId, transactionId).mapNotNull { it?.eventId }.first()
}

private class App(private var client: MatrixClient, private val session: Session?) {
    suspend fun answer(words: List<String>): String = when (words[0]) {
        "read" -> "body ${client.read(RoomId(words[1]), EventId(words[2]), words[3].toInt().seconds)}"
        "send" -> "sent ${words[1]} ${client.send(RoomId(words[1]), words[2]).full}"
        "recover" -> recover(words.drop(1).joinToString(" "))
        "restart" -> restart()
        else -> "cross-signed ${isCrossSigned(words[0])}"
    }

    private suspend fun recover(recoveryKey: String): String {
        importSecrets(client, checkNotNull(session), client.secretsFrom(recoveryKey))
        return "recovered"
    }

    /** Starts from nothing but the database, and names the secrets that are still there after a sync. */
    private suspend fun restart(): String {
        client.closeSuspending()
        client = openTrixnity(login = null)
        client.syncOnce().getOrThrow()
        client.startSync()
        return "restarted ${client.di.get<KeyStore>().getSecrets().keys.map { it.id }.sorted().joinToString(" ")}"
    }

    private suspend fun isCrossSigned(deviceId: String): Boolean =
        client.key.getTrustLevel(client.userId, deviceId).first() == DeviceTrustLevel.CrossSigned(true)
}

suspend fun main(arguments: Array<String>) {
    val (role, side, server) = arguments
    try {
        val app = if (role == "new") signIn(side, server) else linkDevice(side, server, arguments.last())
        println("done")
        while (true) println(app.answer(nextLine().split(" ")))
    } catch (error: Exception) {
        error.printStackTrace()
        println("error Failed: $error")
        exitProcess(1)
    }
}
