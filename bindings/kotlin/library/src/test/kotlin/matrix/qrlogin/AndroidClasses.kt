package matrix.qrlogin

import java.io.File
import java.net.HttpURLConnection
import java.net.URL
import java.net.URLClassLoader
import java.net.URLStreamHandler

/** Android 15's own `HttpURLConnection`, from Robolectric's build of it. */
internal object AndroidClasses {
    private val loader = URLClassLoader(arrayOf(File(System.getProperty("android.classes")).toURI().toURL()))

    fun transport() = HttpUrlConnectionTransport { url ->
        val streams = loader.loadClass("com.android.okhttp.HttpHandler").getConstructor().newInstance()
        URL(null, "$url", streams as URLStreamHandler).openConnection() as HttpURLConnection
    }
}
