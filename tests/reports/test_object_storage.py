"""What real object storage does to a reader or writer, through pyarrow's own client."""

import os
import signal
import socket
from itertools import count

import pytest

from reports.store.directory import Store, StoreError
from reports.store.retry import with_retries
from reports.store.uri import with_retry_limit
from reports.store.writer import Writer
from tests.reports.stores import add, add_file, raw


@pytest.fixture
def store(s3, tmp_path):
    return Store(s3(tmp_path.name))


def test_ctrl_c_during_any_upload_at_start_up_leaves_the_store_good(s3, store):
    for upload in count():
        uploads = count()

        def interrupt(request, upload=upload, uploads=uploads):
            if "uploads" in request.args and next(uploads) == upload:
                os.kill(os.getpid(), signal.SIGINT)

        store.root += "x"
        s3.fails = interrupt
        try:
            Writer(store)
            break
        except KeyboardInterrupt:
            s3.fails = None
        files = ["format.json", *store.parts("runs"), *store.parts("traces")]
        assert b"" not in map(store.get, files)
    assert upload == 3


def test_an_empty_format_file_refuses_nothing_and_is_mended(store):
    with Writer(store) as writer:
        add(writer, 1, "")
    for name in ("format.json", "runs/empty.parquet"):
        store.put(name, b"")
    assert len(store.runs()) == 1
    Writer(store)
    assert (store.get("format.json"), raw(store)) == (b'{"format_version": 1}', ["1"])


@pytest.mark.parametrize("method", ["HEAD", "GET"])
def test_a_file_that_is_merged_away_during_a_read_is_found_in_its_new_place(s3, store, method):
    Writer(store)
    part = add_file(store, 1)["runs"]

    def merge(request):
        if request.method == method and request.path.endswith(part):
            s3.fails = None
            store.put("runs/merged.parquet", store.get(part))
            store.delete(part)

    s3.fails = merge
    assert store.runs()["run_id"].to_pylist() == ["1"]
    assert s3.fails is None


@pytest.mark.bulk(1)
@pytest.mark.parametrize("fault", ["denied", "unanswered"])
def test_a_flush_that_fails_at_any_request_is_finished_by_the_next(s3, store, fault):
    with Writer(store) as writer:
        for run in count():
            requests = count()
            s3.fails = lambda _, run=run, requests=requests: next(requests) >= run and fault
            try:
                add(writer, run, "")
                break
            except StoreError:
                s3.fails = None
            writer.flush()
            assert raw(store) == sorted(map(str, range(run + 1)))
        s3.fails = None
    assert run >= 2
    assert raw(store, "traces") == sorted(2 * raw(store))


def test_retries_end_at_their_time_limit(s3, store, monkeypatch):
    from reports.store import retry

    Writer(store)
    s3.fails, said = lambda _: "denied", []
    with pytest.raises(StoreError, match="ACCESS_DENIED"):  # at once: the key may be a wrong one
        retry.with_retries(store.runs, said.append, proven=False)
    assert not said
    monkeypatch.setattr(retry, "RETRY_SECONDS", 0.1)
    with pytest.raises(StoreError, match="ACCESS_DENIED"):
        retry.with_retries(store.runs, said.append)
    assert len(said) == 1


@pytest.mark.slow
def test_a_server_that_is_busy_from_the_start_is_waited_for(s3, store):
    from reports.store.retry import with_retries

    s3.fails = lambda _: True
    with_retries(lambda: Writer(store), lambda _: setattr(s3, "fails", None), proven=False)
    assert store.exists()


@pytest.mark.slow
def test_a_server_that_speaks_http_to_a_client_that_expects_https_gets_a_hint(s3):
    with pytest.raises(StoreError, match="add &scheme=http"):
        Store(s3("sweep").replace("scheme=http&", "")).exists()


@pytest.fixture
def gcs(monkeypatch):
    """Anonymous, so that no credentials are looked for, at a closed port on loopback."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        server = f"127.0.0.1:{closed.getsockname()[1]}"
        monkeypatch.setenv("GCE_METADATA_ROOT", server)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield f"gs://anonymous@results/sweep?scheme=http&endpoint_override={server}"


def test_the_retries_on_gcs_are_limited_unless_the_user_sets_a_limit(gcs):
    def limit(uri):
        return Store(uri).files.__reduce__()[1][0]["retry_time_limit"].total_seconds()

    assert (limit(gcs), limit(f"{gcs}&retry_limit_seconds=90")) == (5, 90)
    assert with_retry_limit("gs://results/sweep") == "gs://results/sweep?retry_limit_seconds=5"


@pytest.mark.slow
def test_a_gcs_server_that_does_not_answer_at_the_start_is_reported(gcs):
    with pytest.raises(StoreError, match=r"cannot .* gs://results/sweep"):
        with_retries(lambda: Writer(Store(gcs)), pytest.fail, proven=False)
