"""Limits of memory, home folders and threads."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import lbmbc
from lbmbc.files import Draft
from lbmbc.resources import memory_limit

JOB = "slurm/uid_1/job_2"
UNLIMITED_V1 = 9223372036854771712


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/", {"memory.max": 5000}),
        (f"0::/{JOB}/task", {f"{JOB}/task/memory.max": "max", f"{JOB}/memory.max": 5000}),
        (f"0::/{JOB}", {f"{JOB}/memory.max": 7000, "slurm/memory.max": 5000, "a/memory.max": 9}),
        (
            f"5:cpu,cpuacct:/a\n4:memory:/{JOB}/task\n0::/",
            {
                f"memory/{JOB}/task/memory.limit_in_bytes": UNLIMITED_V1,
                f"memory/{JOB}/memory.limit_in_bytes": 5000,
                "memory/a/memory.limit_in_bytes": 9,
            },
        ),
        ("4:memory:/docker/c0ffee", {"memory/memory.limit_in_bytes": 5000}),
    ],
)
def test_the_lowest_limit_of_the_groups_around_the_process_counts(tmp_path, groups, files):
    texts = {f"sys/fs/cgroup/{name}": limit for name, limit in files.items()}
    for name, text in (texts | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert memory_limit(tmp_path) == 5000


def test_a_tilde_is_the_home_folder(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    Path("home").mkdir()
    Path("home/b.yaml").write_text(Path("a.yaml").read_text())
    lbmbc.run("~/b.yaml", output="~/a.h5").close()
    cli("run", "a.yaml", "--output=~/c.h5")
    lbmbc.open_result("~/c.h5").close()
    assert sorted(map(str, Path().rglob("*.h5"))) == ["home/a.h5", "home/c.h5"]


def test_two_threads_with_one_output_each_get_their_own_run(cli, monkeypatch):
    """Neither goes on until both have written, and then until both have published."""
    barrier, publish = threading.Barrier(2, timeout=60), Draft.publish

    def in_step(draft, path):
        barrier.wait()
        publish(draft, path)
        barrier.wait()

    def peak(height):
        with lbmbc.run("a.yaml", {"initial.u": f"{height}*(abs(x) < 1)"}, output="r.h5") as result:
            return result["u"][0].max()

    monkeypatch.setattr(Draft, "publish", in_step)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(peak, [1, 2])) == [1, 2]
    assert sorted(path.name for path in Path().iterdir()) == ["a.yaml", "r.h5"]
