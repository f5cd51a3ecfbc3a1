"""Which certificates are trusted and given, and what is said when none fits."""

import ssl

import pytest

import gitnet
from tests.support.attempts import assert_clones, failure_of
from tests.support.network import Authority, Proxy, TlsServer


async def test_an_unknown_ca_is_explained_and_not_retried(secure, sample):
    assert "http.sslCAInfo" in await failure_of(secure.url_of(sample), gitnet.NetworkError)
    assert secure.requests == []


async def test_a_certificate_for_another_host_is_refused(server, sample, tmp_path):
    authority = Authority(tmp_path, "other.example")
    with TlsServer(server.root, authority) as secure:
        config = {"http.sslCAInfo": authority.file}
        message = await failure_of(secure.url_of(sample), gitnet.NetworkError, config=config)
    assert "mismatch" in message


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "GIT_SSL_CAINFO"])
async def test_a_private_ca_is_trusted_by_the_system_or_a_variable(
    monkeypatch, authority, secure, sample, variable
):
    monkeypatch.setenv(variable, authority.file)
    await assert_clones(secure.url_of(sample), sample)


async def test_a_private_ca_is_trusted_only_for_the_url_it_is_set_for(authority, secure, sample):
    config = {f"http.{secure.url}/sample.git.sslCAInfo": authority.file}
    await failure_of(f"{secure.url}/other.git", gitnet.NetworkError, config=config)
    await assert_clones(secure.url_of(sample), sample, config=config)


async def test_verification_can_be_turned_off(monkeypatch, secure, sample):
    url = secure.url_of(sample)
    assert await gitnet.ls_remote(url, config={"http.sslVerify": "false"})
    monkeypatch.setenv("GIT_SSL_NO_VERIFY", "1")
    assert await gitnet.ls_remote(url)
    await failure_of(url, gitnet.NetworkError, use_git_config=False)


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3], ids=str)
async def test_a_client_certificate_is_asked_for_and_given(
    trusted, authority, secure, sample, version
):
    secure.context.verify_mode, secure.context.maximum_version = ssl.CERT_REQUIRED, version
    assert "http.sslCert" in await failure_of(secure.url_of(sample), gitnet.NetworkError)
    config = {"http.sslCert": authority.client_file, "http.sslKey": authority.client_key}
    await assert_clones(secure.url_of(sample), sample, config=config)


@pytest.mark.parametrize("key", ["http.sslCAInfo", "http.sslCert"])
@pytest.mark.parametrize("path", ["missing.pem", __file__], ids=["missing", "no PEM"])
async def test_an_unusable_certificate_file_is_named(secure, sample, key, path):
    message = await failure_of(secure.url_of(sample), gitnet.ConfigError, config={key: path})
    assert f"{key} '{path}'" in message


async def test_https_to_a_port_without_tls_is_not_retried(server):
    with Proxy(server) as plain:
        plain.refusal = b"400 Bad Request"
        assert "TLS" in await failure_of(f"https://{plain.address}/app", gitnet.NetworkError)
