<?xml version="1.0" encoding="utf-8"?>
<!-- An error's words are found by name, which the resource shrinker cannot see. -->
<resources xmlns:tools="http://schemas.android.com/tools" tools:keep="@string/qr_login_error_*" />
