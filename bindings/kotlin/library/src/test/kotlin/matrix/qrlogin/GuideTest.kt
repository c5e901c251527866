package matrix.qrlogin

import org.junit.jupiter.api.Test
import java.io.File
import kotlin.test.assertContains
import kotlin.test.assertEquals

class GuideTest {
    private val bindings = File(System.getProperty("bindings.directory"))

    private fun unindented(code: String) = code.lines().joinToString("\n") { it.trim() }

    @Test
    fun `each snippet of the guide is in the file that it names, or says that it is not compiled`() {
        val guide = bindings.resolve("../../docs/android.md").readText()
        val quoted = Regex("From `(\\S+)`:\\s+```kotlin\n(.*?)```", RegexOption.DOT_MATCHES_ALL).findAll(guide).toList()

        for ((path, snippet) in quoted.map { it.destructured }) {
            assertContains(unindented(bindings.resolve(path).readText()), unindented(snippet))
        }
        assertEquals(Regex("```kotlin\n(?!// Not compiled here)").findAll(guide).count(), quoted.size)
    }
}
