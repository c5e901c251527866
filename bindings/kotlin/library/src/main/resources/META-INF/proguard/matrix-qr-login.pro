# JNA's native half finds these classes and their members by name.
-keep class com.sun.jna.* { *; }
-dontwarn java.awt.**
-dontwarn javax.swing.**

# JNA binds native methods by name, and reaches structures and callbacks by reflection.
-keepclasseswithmembers class matrix.qrlogin.** { native <methods>; }
-keep class matrix.qrlogin.** extends com.sun.jna.Structure { <fields>; <init>(...); }
-keep class matrix.qrlogin.** implements com.sun.jna.Callback { *** callback(...); }
-keepattributes RuntimeVisibleAnnotations

# OkHttp is optional.
-dontwarn matrix.qrlogin.OkHttpTransport*
