// Hands a finished login to Trixnity. docs/sdks.md quotes this file.
package client

import de.connect2x.trixnity.client.CryptoDriverModule
import de.connect2x.trixnity.client.MatrixClient
import de.connect2x.trixnity.client.MediaStoreModule
import de.connect2x.trixnity.client.RepositoriesModule
import de.connect2x.trixnity.client.create
import de.connect2x.trixnity.client.cryptodriver.vodozemac.vodozemac
import de.connect2x.trixnity.client.key.KeyTrustService
import de.connect2x.trixnity.client.media.inMemory
import de.connect2x.trixnity.client.store.AuthenticationStore
import de.connect2x.trixnity.client.store.GlobalAccountDataStore
import de.connect2x.trixnity.client.store.KeyStore
import de.connect2x.trixnity.client.store.StoredSecret
import de.connect2x.trixnity.clientserverapi.client.MatrixClientAuthProviderData
import de.connect2x.trixnity.clientserverapi.client.oauth2.OAuth2MatrixClientAuthProviderData
import de.connect2x.trixnity.clientserverapi.client.oauth2.oAuth2
import de.connect2x.trixnity.core.model.events.ClientEvent.GlobalAccountDataEvent
import de.connect2x.trixnity.core.model.events.m.MegolmBackupV1EventContent
import de.connect2x.trixnity.core.model.events.m.crosssigning.SelfSigningKeyEventContent
import de.connect2x.trixnity.core.model.events.m.crosssigning.UserSigningKeyEventContent
import de.connect2x.trixnity.core.model.events.m.secretstorage.SecretEventContent
import de.connect2x.trixnity.core.model.keys.Key
import de.connect2x.trixnity.crypto.SecretType
import de.connect2x.trixnity.crypto.driver.CryptoDriver
import io.ktor.http.Url
import kotlinx.coroutines.flow.first
import matrix.qrlogin.Secrets
import matrix.qrlogin.Session

suspend fun startTrixnity(session: Session, repositories: RepositoriesModule): MatrixClient {
    val client = MatrixClient.create(
        repositories,
        MediaStoreModule.inMemory(),
        CryptoDriverModule.vodozemac(),
        MatrixClientAuthProviderData.oAuth2(
            baseUrl = Url(session.homeserverUrl()),
            clientId = session.clientId(),
            accessToken = session.accessToken(),
            refreshToken = session.refreshToken(),
        ),
    ).getOrThrow()
    // Trixnity drops a secret when its account data arrives, so that must come first.
    client.syncOnce().getOrThrow()
    client.startSync()
    return client
}

suspend fun importSecrets(client: MatrixClient, session: Session, secrets: Secrets) {
    session.crossSignDevice(secrets, client.signingKey.value.value, client.validAccessToken())
    client.keep(SecretType.M_CROSS_SIGNING_SELF_SIGNING, SelfSigningKeyEventContent(mapOf()), secrets.selfSigningKey())
    client.keep(SecretType.M_CROSS_SIGNING_USER_SIGNING, UserSigningKeyEventContent(mapOf()), secrets.userSigningKey())
    secrets.backup()?.let { client.keep(SecretType.M_MEGOLM_BACKUP_V1, MegolmBackupV1EventContent(mapOf()), it.key()) }

    // Trust the master key that was received, not one that the server names.
    val master = client.di.get<CryptoDriver>().key.ed25519SecretKey(secrets.masterKey()).use { it.publicKey.base64 }
    client.di.get<KeyTrustService>().trustAndSignKeys(setOf(Key.Ed25519Key(master, master)), client.userId)
}

/** A secret is stored with its event from secret storage. An account without that has [none]. */
private suspend fun MatrixClient.keep(type: SecretType, none: SecretEventContent, key: String) {
    val event = di.get<GlobalAccountDataStore>().get(none::class).first() ?: GlobalAccountDataEvent(none)
    di.get<KeyStore>().updateSecrets { it + (type to StoredSecret(event, key)) }
}

/** Any call makes Trixnity refresh a token that has expired. */
suspend fun MatrixClient.validAccessToken(): String {
    api.authentication.whoAmI().getOrThrow()
    val stored = checkNotNull(di.get<AuthenticationStore>().getAuthentication())
    return api.json.decodeFromString<OAuth2MatrixClientAuthProviderData>(stored.providerData).accessToken
}
