package matrix.qrlogin

/**
 * What the app's callbacks threw. Rust is told only a number, since an exception's text may hold a secret, and puts
 * it in the error. One error can come out of Rust many times, so an entry stays until newer ones push it out.
 */
internal object ThrownExceptions {
    const val CAPACITY = 128

    private val latest = arrayOfNulls<Throwable>(CAPACITY)
    private var nextId = 0L

    /** Gives the text for Rust. Nobody hears of a call that Rust has abandoned, so its exception is not kept. */
    @Synchronized
    fun keep(thrown: Throwable, isAwaited: Boolean): String {
        if (!isAwaited) return "abandoned"
        latest[slot(nextId)] = thrown
        return "thrown:${nextId++}"
    }

    @Synchronized
    fun find(id: Long?): Throwable? = if (id != null && id in nextId - CAPACITY..<nextId) latest[slot(id)] else null

    private fun slot(id: Long): Int = id.mod(CAPACITY)
}
