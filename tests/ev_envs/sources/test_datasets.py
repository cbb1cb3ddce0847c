"""Downloads come from a server of the test's own, on loopback."""

import hashlib
import http.server
import threading

import pandas as pd
import pytest

from ev_envs import data
from ev_envs.core import cache
from ev_envs.sources import datasets
from ev_envs.sources.datasets import DataFile, DataSet, load_dataset
from training.cli.datasets import datasets as command

CONTENT = b"start,price [EUR/MWh]\n2024-06-13T08:00+02,40.004\n2024-06-13T09:00+02,50\n"


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.n_requests += 1
        self.send_response(503 if self.server.n_requests <= self.server.n_busy else self.server.status)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *_): ...


@pytest.fixture
def server(monkeypatch, tmp_path):
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as own:
        own.status, own.body, own.n_requests, own.n_busy = 200, CONTENT, 0, 0
        threading.Thread(target=own.serve_forever, args=(0.01,), daemon=True).start()
        file = DataFile(
            "market/prices.csv", hashlib.sha256(CONTENT).hexdigest(), f"http://127.0.0.1:{own.server_port}/p"
        )
        dataset = DataSet("toy", "prices", "Two hours", "A market", "Free", "the-publishers-page", (file,), 5)
        monkeypatch.setattr(datasets, "registry", lambda: {"toy": dataset})
        monkeypatch.setattr(datasets, "cache_dir", lambda: tmp_path)
        monkeypatch.setattr(datasets, "_RETRY_PAUSES_SECONDS", (0, 0))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("EV_ENVS_DATA_DIR", raising=False)
        yield own
        own.shutdown()


def test_a_set_is_downloaded_once_and_parsed_once(server, monkeypatch):
    first = load_dataset("toy")
    assert first.iloc[:, 0].tolist() == [0.04, 0.05]
    monkeypatch.setattr(data, "read_prices", None)
    pd.testing.assert_frame_equal(load_dataset("toy"), first)
    assert server.n_requests == 1


def test_a_set_is_parsed_again_once_its_reader_has_changed(server, monkeypatch):
    load_dataset("toy")
    text, read = cache._text, data.read_prices
    monkeypatch.setattr(cache, "_text", lambda path: text(path) + "# mended" * (path.name == "units.py"))
    monkeypatch.setattr(data, "read_prices", lambda paths: 2 * read(paths))
    assert load_dataset("toy").iloc[:, 0].tolist() == pytest.approx([0.08, 0.1], abs=1e-4)
    assert server.n_requests == 1


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"body": CONTENT[:30]}, ""),
        ({"body": CONTENT.replace(b"50", b"60")}, "another SHA-256"),
        ({"status": 404}, "HTTP 404 Not Found"),
    ],
    ids=["broken transfer", "wrong hash", "gone"],
)
def test_a_failed_download_leaves_nothing_and_can_be_tried_again(server, fault, cause, tmp_path):
    vars(server).update(fault)
    with pytest.raises(ValueError, match=f"toy cannot be downloaded .*{cause}"):
        load_dataset("toy")
    assert not [path for path in tmp_path.rglob("*") if path.is_file() and path.suffix != ".lock"]
    server.status, server.body = 200, CONTENT
    assert len(load_dataset("toy")) == 2


def test_a_busy_server_is_asked_again_and_a_missing_file_is_not(server):
    server.status = 404
    with pytest.raises(ValueError, match="HTTP 404"):
        load_dataset("toy")
    assert server.n_requests == 1
    server.status, server.n_busy = 200, 3
    assert len(load_dataset("toy")) == 2
    assert server.n_requests == 4


def test_a_parsed_set_that_is_cut_short_is_parsed_again(server, tmp_path):
    whole = load_dataset("toy")
    (parsed,) = tmp_path.rglob("*.parquet")
    parsed.write_bytes(parsed.read_bytes()[:200])
    with pytest.warns(UserWarning, match="is damaged"):
        pd.testing.assert_frame_equal(load_dataset("toy"), whole)


def test_offline_one_line_says_which_file_goes_where(server, tmp_path):
    server.shutdown()
    server.server_close()
    with pytest.raises(ValueError, match=r"^[^\n]*ConnectionError[^\n]*the-publishers-page$") as caught:
        load_dataset("toy")
    target = tmp_path / "data" / "market" / "prices.csv"
    assert f" as {target}," in str(caught.value)
    target.write_bytes(CONTENT)
    assert len(load_dataset("toy")) == 2


def test_the_users_folder_comes_first_and_is_never_written_to(server, tmp_path, monkeypatch):
    own = tmp_path / "own" / "market" / "prices.csv"
    own.parent.mkdir(parents=True)
    own.write_bytes(CONTENT + b"\n")
    monkeypatch.setenv("EV_ENVS_DATA_DIR", str(tmp_path / "own"))
    with pytest.raises(ValueError, match="is not the file of the data set toy"):
        load_dataset("toy")
    own.write_bytes(CONTENT)
    assert len(load_dataset("toy")) == 2
    assert server.n_requests == 0
    assert list((tmp_path / "own").rglob("*.*")) == [own]


def test_the_command_lists_fetches_and_verifies(server, tmp_path, capsys):
    command()
    assert "missing" in capsys.readouterr().out
    command(fetch=True, verify=True)
    (tmp_path / "data" / "market" / "prices.csv").write_text("damaged")
    with pytest.raises(ValueError, match="wrong hash"):
        command(["toy"], verify=True)
    command(fetch=True, verify=True)
    assert server.n_requests == 2
