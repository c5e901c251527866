package matrix.qrlogin

import matrix.qrlogin.testkit.TestHomeserver
import org.junit.jupiter.api.Tag
import org.junit.jupiter.api.Test
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.ValueSource
import java.io.File
import java.util.jar.JarFile
import kotlin.reflect.KCallable
import kotlin.reflect.KClass
import kotlin.reflect.KFunction
import kotlin.reflect.KMutableProperty
import kotlin.reflect.KVisibility
import kotlin.reflect.full.declaredMembers
import kotlin.reflect.full.extensionReceiverParameter
import kotlin.reflect.full.valueParameters
import kotlin.reflect.jvm.kotlinFunction
import kotlin.reflect.jvm.kotlinProperty
import kotlin.test.assertContains
import kotlin.test.assertEquals
import kotlin.test.assertTrue

/** Lists what the compiled classes make public, as Kotlin sees it. */
@Tag("api")
class ApiTest {
    /** The packages that need no import, and what a type alias stands for. */
    private val noise = Regex("""\b(matrix\.qrlogin(\.testkit)?|kotlin(\.collections)?)\.(?=[A-Z])| /\*.*?\*/""")

    @ParameterizedTest
    @ValueSource(classes = [QrCode::class, TestHomeserver::class])
    fun `the public API is the committed listing`(member: Class<*>) {
        val file = File("../api/${member.packageName}.txt")
        val listing = topLevelClasses(member).flatMap(::describeTopLevel)
            .map { it.replace(noise, "") }
        if (System.getProperty("api.update").toBoolean()) file.writeText(listing.joinToString("\n", postfix = "\n"))

        val committed = file.readLines()
        val changes = (committed - listing.toSet()).map { "- $it" } + (listing - committed.toSet()).map { "+ $it" }
        assertTrue(committed == listing, "Run `make api-kotlin` if this is meant:\n${changes.joinToString("\n")}")
    }

    @Test
    fun `every public type has a doc comment`() {
        val handWritten = File("src/main/kotlin")
        val files = File(System.getProperty("generated.directory")).walk() + handWritten.walk()
        val source = files.filter { it.isFile }.joinToString("\n") { it.readText() }
        val documented = Regex("""\*/\s*(?:\w+ )*(?:class|interface) (\w+)""").findAll(source).map { it.groupValues[1] }
        val types = topLevelClasses(QrCode::class.java).filter { isClass(it) && isVisible(it.kotlin.visibility) }

        assertEquals(emptySet(), types.map { it.simpleName }.toSet() - documented.toSet())
        assertContains(source, Regex("""\*/\s*(@.*\s*)*suspend fun `scan`"""))
    }

    private fun topLevelClasses(member: Class<*>): List<Class<*>> {
        val location = File(member.protectionDomain.codeSource.location.toURI())
        val files = when {
            location.isDirectory -> location.walk().map { it.name }.toList()
            else -> JarFile(location).use { jar -> jar.entries().toList().map { File(it.name).name } }
        }
        return files.filter { it.endsWith(".class") && '$' !in it }.sorted()
            .map { Class.forName("${member.packageName}.${it.removeSuffix(".class")}", false, member.classLoader) }
    }

    /** The alternative is the class that holds a file's functions. */
    private fun isClass(type: Class<*>) = type.getAnnotation(Metadata::class.java).kind == 1

    private fun isVisible(visibility: KVisibility?) = visibility in setOf(KVisibility.PUBLIC, KVisibility.PROTECTED)

    private fun describeTopLevel(type: Class<*>): List<String> = when {
        isClass(type) -> describe(type.kotlin)

        else -> describe(
            type.methods.filter { it.declaringClass == type && !it.isSynthetic }.mapNotNull { it.kotlinFunction } +
                type.fields.mapNotNull { it.kotlinProperty },
        )
    }

    private fun describe(type: KClass<*>): List<String> {
        if (!isVisible(type.visibility)) return emptyList()
        val kind = when {
            type.isFun -> "fun interface"
            type.java.isInterface -> "interface"
            type.java.isEnum -> "enum class"
            type.isCompanion -> "companion object"
            type.objectInstance != null -> "object"
            type.isSealed -> "sealed class"
            type.isData -> "data class"
            type.isFinal -> "class"
            else -> "open class"
        }
        val supertypes = type.supertypes.filter { it.classifier != Any::class && it.classifier != Enum::class }
        // The constructor of a data class tells all its generated members.
        val generated = Regex(if (type.isData) """component\d+|copy|equals|hashCode|toString""" else "")
        val members = when {
            type.java.isEnum -> type.java.enumConstants.map { it.toString() }

            else -> describe(type.constructors.filterNot { type.isSealed }) +
                describe(type.declaredMembers.filterNot { generated.matches(it.name) }) +
                type.nestedClasses.sortedBy { it.simpleName }.flatMap(::describe)
        }
        val header = "$kind ${type.simpleName} : ${supertypes.joinToString()}".removeSuffix(" : ")
        return listOf(header) + members.map { "    $it" }
    }

    private fun describe(members: List<KCallable<*>>) = members.filter { isVisible(it.visibility) }.map { member ->
        val parameters = member.valueParameters
            .joinToString { "${it.name}: ${it.type}${if (it.isOptional) " = ..." else ""}" }
        val name = listOfNotNull(member.extensionReceiverParameter?.type, member.name).joinToString(".")
        when {
            member.name == "<init>" -> "constructor($parameters)"

            member is KFunction ->
                "${if (member.isSuspend) "suspend " else ""}fun $name($parameters): ${member.returnType}"

            else -> "${if (member is KMutableProperty) "var" else "val"} $name: ${member.returnType}"
        }
    }.sorted()
}
