<?xml version="1.0" encoding="UTF-8"?>
<!-- How an SDK describes an installed platform. -->
<common:repository
    xmlns:common="http://schemas.android.com/repository/android/common/02"
    xmlns:sdk="http://schemas.android.com/sdk/android/repo/repository2/04"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
    <localPackage path="platforms;android-37.0" obsolete="false">
        <type-details xsi:type="sdk:platformDetailsType">
            <api-level>37.0</api-level>
            <extension-level>22</extension-level>
            <base-extension>true</base-extension>
            <layoutlib api="15" />
        </type-details>
        <revision><major>1</major></revision>
        <display-name>Android SDK Platform 37.0</display-name>
    </localPackage>
</common:repository>
