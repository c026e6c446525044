"""Key files and the folder of allowed keys, against pyzmq's own reader and writer."""

import os
import shutil

import pytest
import zmq.auth
from hypothesis import given, settings
from hypothesis import strategies as st
from zmq.utils import z85

from tests.support import ROOT
from wakeplan.bus.allowed import allow, read_allowed, revoke
from wakeplan.bus.keys import Certificate, make_pair, parse_certificate, read_certificate, read_pair
from wakeplan.errors import InputError

FIXTURE = (ROOT / "tests" / "fixtures" / "example.key_secret").read_text()
SECRET = z85.encode(bytes(range(32))).decode()


def roles(folder):
    return {key.name: key.role for key in read_allowed(folder)[0]}


def test_pyzmq_reads_our_files_and_we_read_its(tmp_path):
    for public, secret in (make_pair(tmp_path / "a"), zmq.auth.create_certificates(tmp_path, "b")):
        ours = read_certificate(tmp_path / secret)
        assert zmq.auth.load_certificate(secret) == (ours.public.encode(), ours.secret.encode())
        assert read_certificate(tmp_path / public) == Certificate(ours.public)
        assert ours.secret not in repr(ours)


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_the_stored_format_reads_as_people_save_it(encoding):
    assert parse_certificate(FIXTURE.replace("\n", " \r\n").encode(encoding)).secret == SECRET


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.binary(min_size=32, max_size=32))
def test_any_public_key_survives_its_file(key):
    certificate = Certificate(z85.encode(key).decode())
    assert parse_certificate(certificate.text().encode()) == certificate


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no public-key"),
        (FIXTURE * 2, "a second public-key"),
        (FIXTURE.replace(SECRET, SECRET[:-1]), "line 5: secret-key is not 40"),
        (FIXTURE.replace(SECRET, "#" * 40), "secret-key is not 40"),
        (FIXTURE.replace(SECRET, "1" * 40), "not a pair"),
        (FIXTURE + " " * 2**16, "over 65536 bytes"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_explained_and_never_quoted(text, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse_certificate(text.encode())
    assert SECRET[:10] not in str(caught.value)


def test_a_secret_is_private_from_its_creation_and_must_stay_so(tmp_path):
    before = os.umask(0)
    try:
        public, secret = make_pair(tmp_path / "new" / "gw.1")
    finally:
        os.umask(before)
    assert (secret.name, secret.stat().st_mode & 0o777) == ("gw.1.key_secret", 0o600)
    with pytest.raises(InputError, match="has no secret key"):
        read_pair(public)
    secret.chmod(0o644)
    with pytest.raises(InputError, match="chmod 600"):
        read_pair(secret)


@pytest.mark.parametrize("name", ["a.key", "a.key_secret"])
def test_nothing_is_overwritten_and_no_half_is_left(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="never overwritten"):
        make_pair(tmp_path / "a")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_allowing_copies_no_secret_and_revoking_leaves_no_copy(tmp_path):
    folder, (public, secret) = tmp_path / "allowed", make_pair(tmp_path / "a")
    for role in ("operator", "reporter", "reporter"):
        allow(folder, secret, role)
        assert roles(folder) == {"a": role}
    assert read_certificate(folder / "reporter" / "a.key").secret is None
    with pytest.raises(InputError, match="another key is allowed as 'a'"):
        allow(folder, make_pair(tmp_path / "other" / "a")[0], "operator")
    shutil.copy(public, folder / "operator" / "twin.key")
    revoke(folder, "a")
    assert roles(folder) == {}
    with pytest.raises(InputError, match="no key named 'a'"):
        revoke(folder, "a")


def test_a_damaged_file_shuts_out_only_its_own_key(tmp_path):
    allow(tmp_path, make_pair(tmp_path / "a")[0], "reporter")
    (tmp_path / "reporter" / "b.key").write_text("public-key = 5")
    os.mkfifo(tmp_path / "reporter" / "c.key")
    keys, problems = read_allowed(tmp_path)
    assert ([key.name for key in keys], len(problems)) == (["a"], 2)
