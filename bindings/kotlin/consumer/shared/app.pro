-keep class consumer.ShrunkLoginKt { public static void main(java.lang.String[]); }
# These are what the default rules of Android's build keep, and what only Android has.
-keepattributes AnnotationDefault,EnclosingMethod,InnerClasses,Signature
-dontwarn android.**
