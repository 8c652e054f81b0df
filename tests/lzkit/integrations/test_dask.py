import http.server
import json
import os
import threading
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lzkit
from lzkit.container.index import locate_blocks
from tests.support import text

dask, fsspec, distributed = map(pytest.importorskip, ("dask", "fsspec", "distributed"))
from lzkit.integrations.dask import read_bytes, read_text, write  # noqa: E402

RECORDING = """
import json, os
from fsspec.implementations.local import LocalFileSystem

class Recording(LocalFileSystem):
    def _open(self, *arguments, **options):
        raise AssertionError("only ranges may be read")

    def cat_file(self, path, start, end):
        with open(f"{path}.{os.getpid()}.reads", "a") as log, open(path, "rb") as file:
            print(json.dumps([start, end]), file=log)
            file.seek(start)
            return file.read(end - start)

    @classmethod
    def _strip_protocol(cls, path):
        return path.removeprefix("recording://")
"""


@given(
    data=st.lists(st.sampled_from(b"aaa\n"), max_size=40).map(bytes), block=st.integers(1, 6), size=st.integers(1, 12)
)
def test_partitions_join_up_and_hold_whole_lines(data, block, size):
    fsspec.filesystem("memory").pipe_file("a.lzk", lzkit.compress(data, block_size=block) * 2)
    for lines in (False, True):
        parts = dask.compute(*read_bytes("memory://a.lzk", lines=lines, partition_size=size), scheduler="sync")
        assert b"".join(parts) == data * 2
    assert [line for part in parts for line in part.splitlines(True)] == (data * 2).splitlines(True)


@pytest.mark.slow
def test_on_a_cluster_each_worker_reads_its_own_ranges(site, folder):
    (site.folder / "recording.py").write_text(RECORDING)
    fsspec.register_implementation("recording", "recording.Recording", clobber=True)
    data, url = text(800_000), f"recording://{folder}/a.lzk"
    (folder / "a.lzk").write_bytes(file := lzkit.compress(data, "lzw", block_size=50_000))
    starts = [block.found_at for block in locate_blocks(lambda at, count: file[at : at + count], len(file))]
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        cluster.get_client() as client,
    ):
        parts, pids = read_bytes(url, partition_size=400_000), client.run(os.getpid)
        futures = [client.compute(part, workers=[worker]) for part, worker in zip(parts, pids, strict=True)]
        assert b"".join(client.gather(futures)) == data
        for pid, own in zip(pids.values(), (range(starts[0], starts[8]), range(starts[8], len(file))), strict=True):
            reads = [json.loads(line) for line in Path(f"a.lzk.{pid}.reads").read_text().splitlines()]
            assert len(reads) == 16
            assert all(start in own and end - 1 in own for start, end in reads)
        urls = write(read_text(url, partition_size=60_000).map(str.upper), f"{folder}/out/*.lzk", codec="lz77")
    assert [Path(url).name for url in urls] == sorted(os.listdir("out")) == [f"{number}.lzk" for number in range(8)]
    assert lzkit.decompress(b"".join(path.read_bytes() for path in sorted(Path("out").iterdir()))) == data.upper()


def test_what_cannot_work_is_refused(folder):
    (folder / "a.Z").write_bytes(lzkit.compress(b"a", format="Z"))
    with pytest.raises(lzkit.UnsupportedError, match="no index"):
        read_bytes("a.Z")
    with pytest.raises(lzkit.ParameterError, match="utf-16"):
        read_text("a.Z", encoding="utf-16")
    with pytest.raises(lzkit.ParameterError, match=r"one \*"):
        write([dask.delayed(b"a")], "out.lzk")
    with pytest.raises(lzkit.ParameterError, match=r"as \.lzk files"):
        write([dask.delayed(b"a")], "part-*.Z")
    with dask.config.set(scheduler="processes"), pytest.raises(FileNotFoundError, match="must share"):
        write([dask.delayed(b"a")], "memory://private/*.lzk")


def test_what_is_written_is_read_back_and_never_overwritten(folder):
    parts = [dask.delayed(f"{number}\n") for number in range(12)]
    urls = write(parts, "out/*.lzk")
    for url in ("out/*.lzk", urls):
        assert read_text(url).map(int).compute(scheduler="sync") == list(range(12))
    with pytest.raises(FileExistsError):
        write(parts[:1], "out/*.lzk")


@given(
    letters=st.lists(st.sampled_from("a$$\r\né\ufeff"), max_size=30),
    delimiter=st.sampled_from([None, "", "\n", "\r", "\r\n", "$", "$$", "$a$", "é\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig"]),
    block=st.integers(1, 6),
    size=st.integers(1, 12),
)
def test_lines_are_those_of_dasks_own_reader(letters, delimiter, encoding, block, size):
    data, memory = "".join(letters).encode(encoding), fsspec.filesystem("memory")
    memory.pipe({"a.txt": data, "a.lzk": lzkit.compress(data, block_size=block)})
    options = {"linedelimiter": delimiter, "encoding": encoding}
    right = dask.bag.read_text("memory://a.txt", **options).compute(scheduler="sync")
    got = read_text("memory://a.lzk", partition_size=size, **options).compute(scheduler="sync")
    assert got == [line for line in right if line]  # after a last delimiter, Dask gives "" unless it has a blocksize


def test_a_delimiter_that_could_be_half_of_a_character_is_refused():
    with pytest.raises(lzkit.ParameterError, match="shift_jis"):
        read_text("a.lzk", encoding="shift_jis", linedelimiter="|")


@pytest.mark.parametrize("name", ["run[1]", "[!a", "]?[", "a::b", "50% #1 {x} \\ é"])
@pytest.mark.parametrize("protocol", ["", "file://"])
def test_a_path_may_have_any_characters(name, protocol, folder):
    (folder / "run1").mkdir()
    (folder / "run1/run1-0.lzk").write_bytes(lzkit.compress(b"another\n"))
    pattern = f"{protocol}{folder}/{name}/{name}-*.lzk"
    urls = write([dask.delayed("a\n"), dask.delayed("b\n")], pattern)
    with pytest.raises(FileExistsError):
        write([dask.delayed("c\n")], pattern)
    for url, lines in [(urls, ["a\n", "b\n"]), (pattern, ["a\n", "b\n"]), (urls[1], ["b\n"])]:
        assert read_text(url).compute(scheduler="sync") == lines
    assert read_text("run[0-9]/*.lzk").compute(scheduler="sync") == ["another\n"]


@pytest.mark.parametrize("habit", ["sends all", "gives no size", "sends the rest"])
def test_a_server_without_ranges_does_not_make_a_file_look_damaged(habit):
    pytest.importorskip("aiohttp")
    file, requests = lzkit.compress(data := text(9000), block_size=999), []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(asked := self.headers.get("Range", "bytes=0-"))
            body = file[int(asked[6:].partition("-")[0]) :] if habit == "sends the rest" else file
            self.send_response(200)
            if habit != "gives no size":
                self.send_header("Content-Length", len(body))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server, pytest.warns(RuntimeWarning, match="no ranges"):
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            lines = read_text(f"http://127.0.0.1:{server.server_port}/a.lzk", partition_size=2000)
            assert lines.compute(scheduler="sync") == data.decode().splitlines(True)
        finally:
            server.shutdown()
    assert len(requests) < 4
