package matrix.qrlogin

import kotlinx.coroutines.TimeoutCancellationException
import java.io.IOException
import java.io.InterruptedIOException
import java.nio.channels.UnresolvedAddressException
import java.security.cert.CertPathBuilderException
import java.security.cert.CertificateException
import java.security.cert.CertificateExpiredException
import java.security.cert.CertificateNotYetValidException
import java.util.concurrent.TimeoutException
import javax.net.ssl.SSLException
import javax.net.ssl.SSLPeerUnverifiedException

/**
 * The failure of the network that an exception stands for, or null if it is a fault in the app. The result does not
 * keep the exception, whose text may hold the URL.
 */
internal fun classify(failure: Throwable): TransportException? {
    val causes = failure.withCauses()
    return when {
        failure is TransportException -> failure
        failure is InterruptedIOException -> TransportException.TimedOut()
        causes.none(::isFromTheNetwork) -> null
        causes.any(::isTlsRefusal) || causes.any(::isPlainHttpForbidden) -> TransportException.Tls()
        else -> TransportException.Unreachable()
    }
}

/** For what an app's transport throws. It is retried, unless the transport has itself said what kind it is. */
internal fun Throwable.asTransportException(): TransportException? =
    this as? TransportException ?: classify(this)?.let { TransportException.Unreachable() }

// Ktor throws the second for an unknown host, and the last two end a transport's own timeout.
private fun isFromTheNetwork(cause: Throwable): Boolean =
    cause is IOException ||
        cause is UnresolvedAddressException ||
        cause is TimeoutException ||
        cause is TimeoutCancellationException

// A connection that breaks during the handshake is an SSLException too, but is worth another try.
private fun isTlsRefusal(cause: Throwable): Boolean =
    cause is CertificateException ||
        cause is SSLPeerUnverifiedException ||
        (cause is SSLException && cause.says("alert"))

// The app's network security configuration asks for TLS, which no retry will change.
private fun isPlainHttpForbidden(cause: Throwable): Boolean =
    cause.says("cleartext HTTP traffic") || cause.says("cleartext communication")

/** Android, the JDK and OkHttp have no class of exception for most of these, only their own words. */
private val PROBLEMS_BY_WORDS = mapOf(
    "not verified" to CertificateProblem.WRONG_NAME,
    "no subject alternative" to CertificateProblem.WRONG_NAME,
    "no name matching" to CertificateProblem.WRONG_NAME,
    "extended key usage does not permit" to CertificateProblem.NOT_FOR_A_SERVER,
    "extendedKeyUsage" to CertificateProblem.NOT_FOR_A_SERVER,
    "trust anchor" to CertificateProblem.UNKNOWN_ISSUER,
)

/** What is wrong with the server's certificate, if the platform says. */
internal fun certificateProblem(failure: IOException): CertificateProblem? {
    val causes = failure.withCauses()
    return when {
        causes.any { it is CertificateExpiredException } -> CertificateProblem.EXPIRED
        causes.any { it is CertificateNotYetValidException } -> CertificateProblem.NOT_YET_VALID
        causes.any { it is CertPathBuilderException } -> CertificateProblem.UNKNOWN_ISSUER
        else -> PROBLEMS_BY_WORDS.entries.find { (words, _) -> causes.any { it.says(words) } }?.value
    }
}

/** Causes can form a circle. */
private fun Throwable.withCauses(): List<Throwable> = generateSequence(this) { it.cause }.take(16).toList()

private fun Throwable.says(words: String): Boolean = message.orEmpty().contains(words, ignoreCase = true)
