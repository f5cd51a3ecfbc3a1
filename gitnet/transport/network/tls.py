"""The `http.ssl*` settings: trusted CAs, client certificates, versions and ciphers."""

import os
import ssl
from collections.abc import Mapping
from dataclasses import replace

from gitnet.config.values import Config
from gitnet.errors import ConfigError
from gitnet.progress import Warn
from gitnet.records import field, record
from gitnet.transport.network.pins import enforce_pins

_VERSIONS = ("", "sslv2", "sslv3", "tlsv1", "tlsv1.0", "tlsv1.1", "tlsv1.2", "tlsv1.3")


class WrongKeyPassword(ConfigError):
    """The key of the client certificate at `path` is encrypted, and did not open."""

    path = ""


@record(frozen=True)
class Tls:
    """The TLS settings for a server, or for an https proxy."""

    verify: bool = True
    ca_file: str | None = None
    ca_directory: str | None = None
    certificate: str | None = None
    key: str | None = None
    is_password_protected: bool = False
    password: str = field(default="", repr=False)
    needs_tls_1_3: bool = False
    ciphers: str | None = None
    pins: str | None = None
    # The settings to name in an error.
    ca_setting: str = "http.sslCAInfo"
    certificate_setting: str = "http.sslCert"

    @classmethod
    def configured(cls, http: Config, environ: Mapping[str, str], warn: Warn) -> "Tls":
        """Read the settings for a server. An environment variable overrides its config key."""
        version = environ.get("GIT_SSL_VERSION", http.get("http.sslVersion")) or ""
        if version not in _VERSIONS:
            warn(f"http.sslVersion '{version}' is not known, so the default is used")
        tls = replace(
            cls._common(http, environ),
            needs_tls_1_3=version == "tlsv1.3",
            ciphers=environ.get("GIT_SSL_CIPHER_LIST", http.get("http.sslCipherList")),
            pins=http.get_path("http.pinnedPubkey"),
        )
        for name in ("Cert", "Key"):
            file_type = environ.get(f"GIT_SSL_{name.upper()}_TYPE") or http.get(
                f"http.ssl{name}Type"
            )
            if tls.certificate and file_type and file_type.upper() != "PEM":
                raise ConfigError(f"http.ssl{name}Type is '{file_type}', but gitnet reads only PEM")
        return tls

    @classmethod
    def for_proxy(cls, http: Config, environ: Mapping[str, str]) -> "Tls":
        """Read `http.proxySSL*`. The CAs and the certificate default to those for servers."""
        tls = cls._common(http, environ)
        ca_file, certificate, key = (
            environ.get(f"GIT_PROXY_SSL_{name.upper()}") or http.get_path(f"http.proxySSL{name}")
            for name in ("CAInfo", "Cert", "Key")
        )
        if ca_file:
            tls = replace(tls, verify=True, ca_file=ca_file, ca_directory=None)
            tls = replace(tls, ca_setting="http.proxySSLCAInfo")
        if certificate:
            tls = replace(
                tls,
                certificate=certificate,
                key=key,
                certificate_setting="http.proxySSLCert",
                is_password_protected="GIT_PROXY_SSL_CERT_PASSWORD_PROTECTED" in environ
                or http.get_bool("http.proxySSLCertPasswordProtected"),
            )
        return tls

    @classmethod
    def _common(cls, http: Config, environ: Mapping[str, str]) -> "Tls":
        ca_file, ca_directory, certificate, key = (
            environ.get(f"GIT_SSL_{name.upper()}") or http.get_path(f"http.ssl{name}")
            for name in ("CAInfo", "CAPath", "Cert", "Key")
        )
        verify = "GIT_SSL_NO_VERIFY" not in environ and http.get_bool("http.sslVerify", True)
        is_protected = "GIT_SSL_CERT_PASSWORD_PROTECTED" in environ or http.get_bool(
            "http.sslCertPasswordProtected"
        )
        return cls(verify, ca_file, ca_directory, certificate, key, is_protected)

    def context(self) -> ssl.SSLContext:
        """Build the SSL context. This reads files, and takes tens of milliseconds."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        # As with curl, an intermediate CA may be the one that is trusted.
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        if self.needs_tls_1_3:
            context.minimum_version = ssl.TLSVersion.TLSv1_3
        setting, value = self.ca_setting, self.ca_file or self.ca_directory
        try:
            if not self.verify:
                context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
            elif value:
                context.load_verify_locations(self.ca_file, self.ca_directory)
            else:
                _trust_the_system(context)
            if self.certificate:
                setting, value = self.certificate_setting, self.certificate
                self._load_certificate(context, self.certificate)
            if self.ciphers:
                setting, value = "http.sslCipherList", self.ciphers
                context.set_ciphers(self.ciphers)
        except OSError as error:
            reason = error.strerror or error.args[0]
            raise ConfigError(f"{setting} '{value}' cannot be used: {reason}") from None
        if self.pins:
            enforce_pins(context, self.pins)
        return context

    def _load_certificate(self, context: ssl.SSLContext, path: str) -> None:
        is_encrypted = False

        def password() -> bytes:  # Without this, OpenSSL would prompt.
            nonlocal is_encrypted
            is_encrypted = True
            return os.fsencode(self.password)[:1000]

        try:
            context.load_cert_chain(path, self.key, password)
        except ssl.SSLError as cause:
            if not is_encrypted or cause.reason == "KEY_VALUES_MISMATCH":
                raise
            setting = self.certificate_setting
            reason = "the password does not open its key"
            if not self.password:
                reason = (
                    f"its key is encrypted; set {setting}PasswordProtected, "
                    "and give the password with a credential helper"
                )
            error = WrongKeyPassword(f"{setting} '{path}' cannot be used: {reason}")
            error.path = path
            raise error from None


def _trust_the_system(context: ssl.SSLContext) -> None:
    context.load_default_certs()
    system = ssl.get_default_verify_paths()
    if not (system.cafile or system.capath or os.name == "nt"):
        import certifi  # Comes with httpx, and serves a container that has no trust store.

        context.load_verify_locations(certifi.where())
