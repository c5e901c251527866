// A device of the benchmark: our library with one of its transports, and no SDK. See tests/interop/README.md.
package client

import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.coroutineScope
import kotlinx.coroutines.launch
import matrix.qrlogin.Account
import matrix.qrlogin.ClientMetadata
import matrix.qrlogin.HttpUrlConnectionTransport
import matrix.qrlogin.LinkResult
import matrix.qrlogin.LoginOptions
import matrix.qrlogin.LoginResult
import matrix.qrlogin.OkHttpTransport
import matrix.qrlogin.QrLogin
import matrix.qrlogin.ScreenState
import matrix.qrlogin.Secrets
import matrix.qrlogin.SignInSetup
import matrix.qrlogin.testkit.ServerConfig
import matrix.qrlogin.testkit.TestHomeserver
import matrix.qrlogin.testkit.makeDeviceKeys
import java.io.File
import java.net.InetSocketAddress
import java.net.ProxySelector
import java.net.URI
import java.security.KeyStore
import java.security.cert.CertificateFactory
import kotlin.system.exitProcess

private fun options(): LoginOptions = when (val name = System.getenv("PEER_TRANSPORT")) {
    "HttpUrlConnection" -> LoginOptions(transport = HttpUrlConnectionTransport())
    "OkHttp" -> LoginOptions(transport = OkHttpTransport())
    else -> error("There is no transport $name.")
}

private fun newDevice(): QrLogin {
    val client = ClientMetadata("Benchmark", "https://example.org/")
    val setup = SignInSetup(client, deviceKeys = { makeDeviceKeys(it.userId, it.deviceId) })
    return QrLogin.signIn(setup, options()) { check(it is LoginResult.Verified) }
}

private fun existingDevice(account: Account, secretsJson: String, accessToken: String): QrLogin =
    QrLogin.linkDevice(account, Secrets.fromJson(secretsJson), options()) { accessToken }

/** The JVM reads its trust store once, at the first use of TLS. */
private fun trust(vararg pems: String) {
    val store = KeyStore.getInstance("JKS").apply { load(null) }
    val certificates = CertificateFactory.getInstance("X.509")
    pems.forEachIndexed { index, pem ->
        store.setCertificateEntry("$index", certificates.generateCertificate(pem.byteInputStream()))
    }
    val file = File(System.getenv("PEER_STORE"), "trusted")
    file.outputStream().use { store.store(it, "unused".toCharArray()) }
    System.setProperty("javax.net.ssl.trustStore", file.path)
}

/** One login on the test kit, so that the one that is timed does not wait for classes to load. */
private suspend fun warmUp(kit: TestHomeserver) = coroutineScope {
    val (code, checkCode) = List(2) { CompletableDeferred<String>() }
    launch {
        val login = existingDevice(Account(kit.baseUrl(), kit.userId()), kit.secretsJson(), kit.accessToken())
        login.showCode(null)
        login.play(answer = { checkCode.await() }) { word, value ->
            if (word == "qr") code.complete(value)
            if (word == "uri") kit.approve(value)
        }
    }
    val login = newDevice()
    login.scanned(code.await().hexToByteArray())
    login.play { word, value -> if (word == "check") checkCode.complete(value) }
}

suspend fun main(arguments: Array<String>) {
    val (role, side, server) = arguments
    TestHomeserver.start(ServerConfig(tls = true, pollingIntervalSeconds = 1u)).use { kit ->
        trust(checkNotNull(kit.caCertificatePem()), File(System.getenv("DEVICE_CA_FILE")).readText())
        warmUp(kit)
    }
    val proxy = URI(System.getenv("HTTPS_PROXY"))
    ProxySelector.setDefault(ProxySelector.of(InetSocketAddress(proxy.host, proxy.port)))

    val login = when (role) {
        "new" -> newDevice()
        else -> existingDevice(Account(server, arguments[3]), System.getenv("DEVICE_SECRETS"), arguments.last())
    }
    login.start(side, server.takeIf { role == "new" })
    val last = login.play()
    check(last !is ScreenState.Linked || last.result is LinkResult.SecretsSent) { "The login ended as $last." }
    println("done")
    login.waitForCleanup()
    exitProcess(0)
}
