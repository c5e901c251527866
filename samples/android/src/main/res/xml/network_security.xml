<?xml version="1.0" encoding="utf-8"?>
<!--
    A choice, which each app must make for itself. This one is for trying out self-hosted servers, so its release
    also trusts the certificate authorities that the person has installed. Whoever runs one of those can read the
    session's tokens. Without this file an app trusts only the system's. Neither allows plain HTTP.
-->
<network-security-config>
    <base-config cleartextTrafficPermitted="false">
        <trust-anchors>
            <certificates src="system" />
            <certificates src="user" />
        </trust-anchors>
    </base-config>
</network-security-config>
