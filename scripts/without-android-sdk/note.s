/* The note that marks a library as Android's, with its API level. With the NDK it comes from the start-up files. */
.section .note.android.ident,"a",%note
.balign 4
.long 8, 4, 1
.asciz "Android"
.long 24
