# The stand-in platform names these classes, and lacks them.
-dontwarn android.net.connectivity.**
-dontwarn com.android.modules.utils.**
