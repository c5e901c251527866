import com.github.unidbg.AndroidEmulator;
import com.github.unidbg.Module;
import com.github.unidbg.linux.android.AndroidEmulatorBuilder;
import com.github.unidbg.linux.android.AndroidResolver;
import com.github.unidbg.pointer.UnidbgPointer;
import java.io.File;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import unicorn.Arm64Const;

/** Emulate ABI LIBRARY: loads the library on an emulated phone, and calls it as the Kotlin bindings do. */
final class Emulate {
    private static final byte SUCCESS = 0;
    private static final byte ERROR = 1;
    private static final byte PANIC = 2;
    /** A RustBuffer is a 64-bit capacity, a 64-bit length and a pointer. */
    private static final int BUFFER_SIZE = 24;
    private static final int LENGTH_OFFSET = 8;
    private static final int DATA_OFFSET = 16;

    private static final String ALLOCATE = "ffi_matrix_qr_login_rustbuffer_alloc";
    private static final String FROM_SCAN = "uniffi_matrix_qr_login_fn_constructor_qrcode_from_scan";
    private static final String BYTES = "uniffi_matrix_qr_login_fn_method_qrcode_bytes";

    private final AndroidEmulator phone;
    private final Module library;

    private Emulate(AndroidEmulator phone, File file) {
        this.phone = phone;
        phone.getMemory().setLibraryResolver(new AndroidResolver(23));
        library = phone.loadLibrary(file);
    }

    public static void main(String[] arguments) throws Exception {
        AndroidEmulatorBuilder builder =
            arguments[0].equals("arm64-v8a") ? AndroidEmulatorBuilder.for64Bit() : AndroidEmulatorBuilder.for32Bit();
        try (AndroidEmulator phone = builder.build()) {
            Emulate emulate = new Emulate(phone, new File(arguments[1]));
            emulate.readsALoginCode();
            emulate.refusesOtherText();
            // On 32-bit ARM the emulator's dl_unwind_find_exidx always returns null, so nothing can unwind there.
            if (phone.is64Bit()) {
                emulate.turnsAPanicIntoAnError();
            }
        }
    }

    private void readsALoginCode() {
        String url = "https://example.org/rendezvous/1";
        byte[] scan = lowered("MATRIX\2\3" + "k".repeat(32) + "\0" + (char) url.length() + url);
        long code = call(FROM_SCAN, SUCCESS, null, buffer(scan));
        UnidbgPointer result = allocate(BUFFER_SIZE);
        call(BYTES, SUCCESS, result, code);
        byte[] bytes = result.getPointer(DATA_OFFSET).getByteArray(0, result.getInt(LENGTH_OFFSET));
        check(Arrays.equals(bytes, scan), "the code's bytes are not those that were scanned");
    }

    private void refusesOtherText() {
        call(FROM_SCAN, ERROR, null, buffer(lowered("https://example.org/")));
    }

    private void turnsAPanicIntoAnError() {
        call(ALLOCATE, PANIC, allocate(BUFFER_SIZE), -1L);
    }

    private static byte[] lowered(String text) {
        byte[] bytes = text.getBytes(StandardCharsets.US_ASCII);
        return ByteBuffer.allocate(Integer.BYTES + bytes.length).putInt(bytes.length).put(bytes).array();
    }

    private UnidbgPointer buffer(byte[] bytes) {
        UnidbgPointer buffer = allocate(BUFFER_SIZE);
        call(ALLOCATE, SUCCESS, buffer, (long) bytes.length);
        buffer.getPointer(DATA_OFFSET).write(0, bytes, 0, bytes.length);
        buffer.setLong(LENGTH_OFFSET, bytes.length);
        return buffer;
    }

    /** The argument is a Long or a RustBuffer. A function that returns a RustBuffer writes it to `result`. */
    private long call(String function, byte expected, UnidbgPointer result, Object argument) {
        UnidbgPointer status = allocate(Long.BYTES + BUFFER_SIZE);
        List<Object> arguments = phone.is64Bit() ? passOnArm64(result, argument) : passOnArm32(result, argument);
        arguments.add(status);
        long returned = library.callFunction(phone, function, arguments.toArray()).longValue();
        check(status.getByte(0) == expected, function + " ended with status " + status.getByte(0));
        return phone.is64Bit() ? returned : Integer.toUnsignedLong((int) returned);
    }

    private List<Object> passOnArm64(UnidbgPointer result, Object argument) {
        if (result != null) {
            phone.getBackend().reg_write(Arm64Const.UC_ARM64_REG_X8, result.peer);
        }
        return new ArrayList<>(List.of(argument));
    }

    /** Values go as 32-bit words, and a 64-bit one starts at an even place. */
    private List<Object> passOnArm32(UnidbgPointer result, Object argument) {
        List<Object> words = new ArrayList<>(result == null ? List.of() : List.of(result, 0));
        if (argument instanceof UnidbgPointer buffer) {
            Arrays.stream(buffer.getIntArray(0, BUFFER_SIZE / Integer.BYTES)).forEach(words::add);
        } else {
            long number = (Long) argument;
            words.addAll(List.of((int) number, (int) (number >>> Integer.SIZE)));
        }
        return words;
    }

    private UnidbgPointer allocate(int size) {
        return phone.getMemory().malloc(size, true).getPointer();
    }

    private static void check(boolean condition, String problem) {
        if (!condition) {
            throw new AssertionError(problem);
        }
    }
}
