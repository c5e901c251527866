package matrix.qrlogin

import okhttp3.OkHttpClient
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import okhttp3.tls.HandshakeCertificates
import okhttp3.tls.HeldCertificate
import java.net.InetAddress
import javax.net.ssl.HttpsURLConnection

/** A certificate for [name], valid for the [days] from today, with a server that shows it and clients that trust it. */
internal class TestCertificate(name: String, days: IntRange = -1..1) {
    private val issuer = HeldCertificate.Builder().certificateAuthority(0).build()
    private val trust = HandshakeCertificates.Builder().addTrustedCertificate(issuer.certificate).build()
    private val clientSockets = trust.sslSocketFactory()
    private val certificate = HeldCertificate.Builder()
        .signedBy(issuer)
        .addSubjectAlternativeName(name)
        .validityInterval(daysFromNow(days.first), daysFromNow(days.last))
        .build()

    private fun daysFromNow(days: Int): Long = System.currentTimeMillis() + days * 86_400_000L

    fun serverSockets() = HandshakeCertificates.Builder().heldCertificate(certificate).build().sslSocketFactory()

    suspend fun serve(address: InetAddress = InetAddress.getLoopbackAddress(), test: suspend (url: String) -> Unit) {
        MockWebServer().use { web ->
            web.useHttps(serverSockets(), false)
            web.enqueue(MockResponse())
            web.start(address, 0)
            test("https://localhost:${web.port}")
        }
    }

    fun okHttp() = OkHttpClient.Builder().sslSocketFactory(clientSockets, trust.trustManager)

    fun throughOkHttp() = OkHttpTransport(okHttp().build())

    fun throughUrlConnection() = HttpUrlConnectionTransport { url ->
        (url.openConnection() as HttpsURLConnection).apply { sslSocketFactory = clientSockets }
    }
}
