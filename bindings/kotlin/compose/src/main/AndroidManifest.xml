<?xml version="1.0" encoding="utf-8"?>
<!-- Which certificates to trust, and whether to allow plain HTTP, is left to the app. -->
<manifest xmlns:android="http://schemas.android.com/apk/res/android">

    <uses-permission android:name="android.permission.ACCESS_LOCAL_NETWORK" />
    <uses-permission android:name="android.permission.ACCESS_NETWORK_STATE" />
    <uses-permission android:name="android.permission.CAMERA" />
    <uses-permission android:name="android.permission.FOREGROUND_SERVICE" />
    <uses-permission android:name="android.permission.HIDE_OVERLAY_WINDOWS" />
    <uses-permission android:name="android.permission.USE_BIOMETRIC" />

    <!-- A device with no camera can still show a code. -->
    <uses-feature android:name="android.hardware.camera" android:required="false" />
    <uses-feature android:name="android.hardware.camera.autofocus" android:required="false" />

    <application>
        <service
            android:name="matrix.qrlogin.compose.LinkingService"
            android:exported="false"
            android:foregroundServiceType="shortService" />
    </application>
</manifest>
