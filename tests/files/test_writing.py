import errno
import os

import pytest

from chessarm_sim.errors import BadInput
from chessarm_sim.files.writing import check_writable, whole_file


def test_the_file_appears_only_at_the_end_with_ordinary_permissions(tmp_path):
    path, ordinary = tmp_path / "log.csv", tmp_path / "ordinary"
    ordinary.touch()
    with whole_file(path) as temporary:
        temporary.write_text("new")
        assert temporary.suffix == ".csv"
        assert not path.exists()
    assert path.read_text() == "new"
    assert path.stat().st_mode == ordinary.stat().st_mode
    assert sorted(tmp_path.iterdir()) == [path, ordinary]


@pytest.mark.parametrize(
    ("error", "seen"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space left"), BadInput)]
)
def test_a_failure_keeps_the_old_file(tmp_path, error, seen):
    path = tmp_path / "log.csv"
    path.write_text("old")
    with pytest.raises(seen), whole_file(path) as temporary:
        temporary.write_text("half")
        raise error
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_is_written_through(tmp_path):
    link = tmp_path / "link.csv"
    link.symlink_to(tmp_path / "real.csv")
    with whole_file(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert (tmp_path / "real.csv").read_text() == "new"


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        (".", "it is a folder"),
        ("absent/log.csv", "there is no folder"),
        ("log.txt", "must end in .csv or .npz"),
        ("x" * 300 + ".csv", "too long"),
    ],
    ids=["folder", "parent", "suffix", "length"],
)
def test_unusable_paths_are_refused(tmp_path, name, reason):
    with pytest.raises(BadInput, match=reason):
        check_writable(tmp_path / name, (".csv", ".npz"))


def test_checking_leaves_nothing_behind(tmp_path):
    check_writable(tmp_path / "LOG.CSV", (".csv",))
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
def test_a_read_only_folder_is_refused(tmp_path):
    tmp_path.chmod(0o500)
    with pytest.raises(BadInput, match="permission denied"):
        check_writable(tmp_path / "log.csv")
