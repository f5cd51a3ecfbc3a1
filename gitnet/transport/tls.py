"""Whom to trust, and with which certificate to answer."""

import os
import ssl
from collections.abc import Mapping
from typing import NamedTuple

from gitnet.config.values import Config
from gitnet.errors import ConfigError


class Tls(NamedTuple):
    verify: bool = True
    ca_file: str | None = None
    ca_directory: str | None = None
    certificate: str | None = None
    key: str | None = None

    @classmethod
    def configured(cls, http: Config, environ: Mapping[str, str]) -> "Tls":
        paths = (
            environ.get(f"GIT_SSL_{name.upper()}") or http.get_path(f"http.ssl{name}")
            for name in ("CAInfo", "CAPath", "Cert", "Key")
        )
        return cls(
            "GIT_SSL_NO_VERIFY" not in environ and http.get_bool("http.sslVerify", True), *paths
        )

    def context(self) -> ssl.SSLContext:
        """This reads files, and takes tens of milliseconds."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        # As with curl, an intermediate CA may be the one that is trusted.
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        setting, path = "http.sslCAInfo", self.ca_file or self.ca_directory
        try:
            if not self.verify:
                context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
            elif path:
                context.load_verify_locations(self.ca_file, self.ca_directory)
            else:
                _trust_the_system(context)
            if self.certificate:
                setting, path = "http.sslCert", self.certificate
                # Without a password, OpenSSL would prompt for one.
                context.load_cert_chain(self.certificate, self.key, password=lambda: b"")
        except OSError as error:
            raise ConfigError(f"{setting} '{path}' cannot be used: {error.strerror}") from None
        return context


def _trust_the_system(context: ssl.SSLContext) -> None:
    context.load_default_certs()
    system = ssl.get_default_verify_paths()
    if not (system.cafile or system.capath or os.name == "nt"):
        import certifi  # Comes with httpx, and serves a container that has no trust store.

        context.load_verify_locations(certifi.where())
