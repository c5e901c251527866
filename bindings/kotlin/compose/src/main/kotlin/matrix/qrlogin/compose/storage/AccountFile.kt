package matrix.qrlogin.compose

import android.content.Context
import android.security.keystore.KeyGenParameterSpec
import android.security.keystore.KeyProperties
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.NonCancellable
import kotlinx.coroutines.withContext
import matrix.qrlogin.LoginException
import java.io.File
import java.io.FileOutputStream
import java.io.IOException
import java.security.KeyStore
import javax.crypto.AEADBadTagException
import javax.crypto.Cipher
import javax.crypto.KeyGenerator
import javax.crypto.SecretKey
import javax.crypto.spec.GCMParameterSpec

private const val KEYSTORE = "AndroidKeyStore"
private const val AES_GCM = "AES/GCM/NoPadding"
private const val FORMAT: Byte = 1
private const val NONCE_BYTES = 12
private const val TAG_BYTES = 16

/** A file lock keeps other processes out, but not other threads. */
private val threadLock = Any()

/** An [AccountRecord] on disk: the byte [FORMAT], a nonce, and the record under AES-256-GCM. Use it through [locked]. */
internal class AccountFile(private val context: Context, private val name: String) {
    init {
        require(name.matches(Regex("[A-Za-z0-9_-]+"))) { "An account's name is letters, digits, - and _" }
    }

    private val keyAlias = "matrix-qr-login.$name"
    private val folder get() = File(context.noBackupFilesDir, "matrix-qr-login")
    private val file get() = File(folder, name)
    private val draft get() = File(folder, "$name.new")
    private val keystore get() = KeyStore.getInstance(KEYSTORE).apply { load(null) }

    /** Runs [work] as one step for all threads and processes. A cancel does not stop it. */
    suspend fun <T> locked(work: AccountFile.() -> T): T = withContext(Dispatchers.IO + NonCancellable) {
        try {
            synchronized(threadLock) {
                folder.mkdirs()
                FileOutputStream(File(folder, ".lock")).use { lock -> lock.channel.lock().use { work() } }
            }
        } catch (error: LoginException) {
            throw error
        } catch (thrown: Exception) {
            // The Keystore fails in many ways that pass, so none of them counts as damage.
            throw storeError(UNAVAILABLE, "The account's file or key could not be used: $thrown")
        }
    }

    fun exists() = file.exists()

    fun read(): AccountRecord? {
        if (!exists()) return null
        val sealed = file.readBytes()
        if (sealed.size < 1 + NONCE_BYTES + TAG_BYTES) throw storeError(DAMAGED, "The account's file is cut short.")
        if (sealed[0] > FORMAT) throw storeError(TOO_NEW, "A later version wrote the account's file.")
        val key = existingKey() ?: throw storeError(DAMAGED, "The Keystore has lost the account's key.")
        val cipher = Cipher.getInstance(AES_GCM)
        cipher.init(Cipher.DECRYPT_MODE, key, GCMParameterSpec(8 * TAG_BYTES, sealed, 1, NONCE_BYTES))
        cipher.updateAAD(sealed, 0, 1)
        return try {
            AccountRecord.decode(cipher.doFinal(sealed, 1 + NONCE_BYTES, sealed.size - 1 - NONCE_BYTES))
        } catch (_: AEADBadTagException) {
            throw storeError(DAMAGED, "The account's file was altered.")
        }
    }

    /** A crash or a failure leaves the old file or the new one, never a part of either. */
    fun write(record: AccountRecord) {
        try {
            val cipher = Cipher.getInstance(AES_GCM).apply { init(Cipher.ENCRYPT_MODE, existingKey() ?: newKey()) }
            cipher.updateAAD(byteArrayOf(FORMAT))
            FileOutputStream(draft).use {
                it.write(byteArrayOf(FORMAT) + cipher.iv + cipher.doFinal(record.encode()))
                it.fd.sync()
            }
            if (!draft.renameTo(file)) throw IOException("Cannot replace $name")
        } finally {
            draft.delete()
            if (!exists()) keystore.deleteEntry(keyAlias)
        }
    }

    fun delete() {
        for (path in listOf(draft, file)) if (!path.delete() && path.exists()) throw IOException("Cannot delete $name")
        keystore.deleteEntry(keyAlias)
    }

    private fun existingKey() = keystore.getKey(keyAlias, null) as SecretKey?

    /** The app can use this key but not read it, so a copy of its files is worthless on another device. */
    private fun newKey(): SecretKey {
        val spec = KeyGenParameterSpec.Builder(keyAlias, KeyProperties.PURPOSE_ENCRYPT or KeyProperties.PURPOSE_DECRYPT)
            .setBlockModes(KeyProperties.BLOCK_MODE_GCM)
            .setEncryptionPaddings(KeyProperties.ENCRYPTION_PADDING_NONE)
            .setKeySize(256)
            .build()
        return KeyGenerator.getInstance(KeyProperties.KEY_ALGORITHM_AES, KEYSTORE).apply { init(spec) }.generateKey()
    }
}
