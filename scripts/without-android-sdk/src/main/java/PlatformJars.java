import static org.objectweb.asm.Opcodes.*;

import java.io.*;
import java.net.URI;
import java.nio.file.*;
import java.util.*;
import java.util.regex.Pattern;
import java.util.zip.*;
import org.objectweb.asm.*;
import org.objectweb.asm.tree.*;

/** PlatformJars ANDROID_ALL FOLDER: makes an SDK platform's two jars from Robolectric's build of Android and this JDK. */
public class PlatformJars {
    static final Pattern ANDROID = Pattern.compile("(android|com/android/internal|dalvik|javax|org/json|org/xmlpull)/.*\\.class");
    /** Anonymous classes, and large parts of the system that apps cannot call. */
    static final Pattern UNUSED = Pattern.compile(".*\\$[\\d$].*|.*\\$Proxy\\.class|.*Proto[.$].*"
        + "|android/(stats|internal|net/connectivity|hardware/(audio|gnss|health|power|radio|tv|wifi))/.*");

    public static void main(String[] arguments) throws IOException {
        Path folder = Files.createDirectories(Path.of(arguments[1]));
        Map<String, byte[]> entries = new TreeMap<>();
        for (String name : List.of("java.base", "java.logging", "java.sql", "java.xml")) {
            Path module = FileSystems.getFileSystem(URI.create("jrt:/")).getPath("/modules", name);
            try (var files = Files.walk(module)) {
                for (Path file : files.toList()) {
                    String path = module.relativize(file).toString();
                    if (path.matches("(javax?|org)/.*\\.class")) entries.put(path, stub(Files.readAllBytes(file)));
                }
            }
        }
        write(folder.resolve("core-for-system-modules.jar"), entries);

        try (var android = new ZipFile(arguments[0])) {
            for (ZipEntry entry : Collections.list(android.entries())) {
                String path = entry.getName();
                if (path.equals("resources.arsc") || path.equals("AndroidManifest.xml")) {
                    entries.put(path, android.getInputStream(entry).readAllBytes());
                } else if (ANDROID.matcher(path).matches() && !UNUSED.matcher(path).matches()) {
                    entries.putIfAbsent(path, stub(android.getInputStream(entry).readAllBytes()));
                }
            }
        }
        write(folder.resolve("android.jar"), entries);
    }

    /** As in a real SDK, each method throws: unit tests break on real bodies. Unlike there, hidden APIs stay. */
    static byte[] stub(byte[] bytes) {
        var type = new ClassNode();
        new ClassReader(bytes).accept(type, ClassReader.SKIP_CODE | ClassReader.SKIP_DEBUG);
        type.version = V17;
        type.nestMembers = null;
        type.innerClasses.removeIf(inner -> inner.outerName == null);
        type.fields.removeIf(field -> (field.access & (ACC_PUBLIC | ACC_PROTECTED)) == 0);
        type.methods.removeIf(method -> (method.access & (ACC_PUBLIC | ACC_PROTECTED)) == 0);
        for (MethodNode method : type.methods) {
            if ((method.access & (ACC_ABSTRACT | ACC_NATIVE)) != 0) continue;
            if (method.name.equals("<init>") && type.superName != null) {
                method.visitVarInsn(ALOAD, 0);
                method.visitMethodInsn(INVOKESPECIAL, type.superName, "<init>", "()V", false);
            }
            method.visitTypeInsn(NEW, "java/lang/RuntimeException");
            method.visitInsn(DUP);
            method.visitMethodInsn(INVOKESPECIAL, "java/lang/RuntimeException", "<init>", "()V", false);
            method.visitInsn(ATHROW);
        }
        var writer = new ClassWriter(ClassWriter.COMPUTE_MAXS);
        type.accept(writer);
        return writer.toByteArray();
    }

    static void write(Path jar, Map<String, byte[]> entries) throws IOException {
        try (var output = new ZipOutputStream(new BufferedOutputStream(Files.newOutputStream(jar)))) {
            output.setLevel(Deflater.BEST_SPEED);
            for (var entry : entries.entrySet()) {
                output.putNextEntry(new ZipEntry(entry.getKey()));
                output.write(entry.getValue());
            }
        }
    }
}
