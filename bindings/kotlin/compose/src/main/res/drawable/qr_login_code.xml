<?xml version="1.0" encoding="utf-8"?>
<vector xmlns:android="http://schemas.android.com/apk/res/android"
    android:width="24dp" android:height="24dp" android:viewportWidth="24" android:viewportHeight="24">
    <path android:strokeColor="#FFFFFF" android:strokeWidth="2" android:strokeLineJoin="round"
        android:pathData="M4,4h6v6h-6z M14,4h6v6h-6z M4,14h6v6h-6z" />
    <path android:fillColor="#FFFFFF"
        android:pathData="M13,13h3v3h-3z M18,13h3v3h-3z M15.5,15.5h3v3h-3z M13,18h3v3h-3z M18,18h3v3h-3z" />
</vector>
