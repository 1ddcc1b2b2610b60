"""Passwords with signs in them, and client certificates, on a real broker."""

import pytest

from auricle.common.errors import UsageError
from auricle.device.config.load import load_settings
from auricle.device.delivery.probe import try_sinks
from tests.needs import needs_program
from tests.servers import Broker, make_certificate, needs_mosquitto


@pytest.fixture
def error_of(hub_with):
    def probe(table):
        (result,) = try_sinks(hub_with(f"[[delivery.sinks]]\n{table}").setup, send=True)
        return result.error

    return probe


@needs_mosquitto
@pytest.mark.parametrize("password", ["go%deep", "100%", "go[7]deep", "]a[", "a@b:c", "sjö"])
def test_a_password_that_is_pasted_into_the_url_works(error_of, tmp_path, password):
    with Broker(tmp_path, login=("ada", password)) as broker:
        assert error_of(f'url = "mqtt://ada:{password}@127.0.0.1:{broker.port}"') is None


@needs_mosquitto
def test_any_password_works_apart_from_the_url_and_an_ambiguous_one_in_it_names_the_sign(error_of, tmp_path):
    with Broker(tmp_path, login=("ada", "a%41 /?#")) as broker:
        assert error_of(f'url = "{broker.url}"\nusername = "ada"\npassword = "a%41 /?#"') is None
        assert error_of(f'url = "mqtt://ada@127.0.0.1:{broker.port}"\npassword = "a%41 /?#"') is None
        assert "write that as %25" in error_of(f'url = "mqtt://ada:a%41%20%2F%3F%23@127.0.0.1:{broker.port}"')


@pytest.mark.parametrize(("sign", "code"), [("/", "%2F"), ("?", "%3F"), ("#", "%23"), (" ", "%20")])
@pytest.mark.parametrize("scheme", ["mqtt", "https"])
def test_a_sign_that_ends_the_password_early_is_named(write_config, scheme, sign, code):
    with pytest.raises(UsageError, match=f"write it as {code}") as refusal:
        load_settings(write_config(f'delivery.notify = ["{scheme}://ada:s3cret{sign}x@127.0.0.1"]'))
    assert "s3cret" not in str(refusal.value)


@needs_mosquitto
@needs_program("openssl")
def test_a_broker_that_wants_a_client_certificate_gets_it(error_of, tmp_path):
    (tmp_path / "client").mkdir()
    server, client = make_certificate(tmp_path), make_certificate(tmp_path / "client")
    with Broker(tmp_path, certificate=server, clients=client[0]) as broker:
        table = f'url = "mqtts://127.0.0.1:{broker.port}"\nca_file = "{server[0]}"\n'
        assert error_of(f'{table}certificate = "{client[0]}"\nkey = "{client[1]}"') is None
        assert "client certificate" in error_of(table)
        assert "with its unencrypted key" in error_of(f'{table}certificate = "{client[0]}"')
