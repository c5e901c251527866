package sample.qrlogin

import org.codehaus.mojo.animal_sniffer.SignatureBuilder
import org.codehaus.mojo.animal_sniffer.SignatureChecker
import org.codehaus.mojo.animal_sniffer.logging.PrintWriterLogger
import org.junit.Assert.assertEquals
import org.junit.Assert.assertTrue
import org.junit.Test
import java.io.ByteArrayOutputStream
import java.io.File
import java.io.OutputStream
import java.io.PrintStream
import java.util.zip.ZipFile

/** Outside `@RequiresApi`, the libraries and the sample may call only what API level 23 has. */
class ApiLevelTest {
    @Test
    fun `nothing of ours calls above its minSdk`() {
        val ours = jars.filter { it.holds("matrix/qrlogin/") || it.holds("sample/qrlogin/") }
        for (name in listOf("matrix/qrlogin/QrLogin.class", "sample/qrlogin/MainActivity.class")) {
            assertTrue(name, ours.any { it.holds(name) })
        }
        assertEquals("", ours.joinToString("", transform = ::complaintsAbout))
    }

    @Test
    fun `a newer call is noticed, even an inherited one`() {
        val complaints = complaintsAbout(File(TooNew::class.java.getResource("TooNew.class")!!.toURI()))
        assertTrue(complaints, "getMainExecutor" in complaints)
    }

    private fun complaintsAbout(classes: File): String {
        val output = ByteArrayOutputStream()
        // The build tools rewrite the first, and an app that uses the others brings them.
        val ignored = setOf("java.lang.invoke.*", "okhttp3.*", "okio.*")
        SignatureChecker(known.inputStream(), ignored, PrintWriterLogger(PrintStream(output))).apply {
            setAnnotationTypes(listOf("androidx.annotation.RequiresApi"))
            setSourcePath(emptyList())
            process(classes)
        }
        return output.toString()
    }

    private companion object {
        fun File.holds(prefix: String) =
            ZipFile(this).use { jar -> jar.stream().anyMatch { it.name.startsWith(prefix) } }

        /** All but the tests' own classes, which are in a folder. */
        val jars = System.getProperty("java.class.path")!!.split(File.pathSeparator).map(::File).filter { it.isFile }

        /** Old Android, and all that the app brings along. */
        val known: ByteArray = ByteArrayOutputStream().also { output ->
            val android = File(System.getProperty("android.signatures")!!)
            val quiet = PrintWriterLogger(PrintStream(OutputStream.nullOutputStream()))
            SignatureBuilder(arrayOf(android.inputStream()), output, quiet).apply {
                jars.filterNot { it.holds("android/app/") || it.holds("org/robolectric/") }.forEach(::process)
                close()
            }
        }.toByteArray()
    }
}

private class TooNew(activity: MainActivity) {
    val executor: Any = activity.mainExecutor
}
