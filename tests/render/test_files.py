import errno

import pytest

from testgen.errors import InputError
from testgen.render.authorship import refuse_to_lose
from testgen.render.files import write_files
from testgen.render.stamp import Comment, stamped


@pytest.mark.parametrize(
    ("mishap", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), InputError), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_a_mishap_on_the_second_file_leaves_both_as_they_were(
    tmp_path, monkeypatch, mishap, raised
):
    def fail_second(_, calls=iter([None, mishap])):  # noqa: B008
        if error := next(calls):
            raise error

    old = tmp_path / "old.md"
    old.write_text("before")
    monkeypatch.setattr("os.fsync", fail_second)
    with pytest.raises(raised):
        write_files({old: "after", tmp_path / "new.md": "text"})
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.md", "before")]


def test_a_link_and_the_permissions_outlive_a_write(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o640)
    link.symlink_to(target)
    write_files({link: "new"})
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


def test_only_a_suite_that_is_still_ours_may_be_replaced(tmp_path):
    path = tmp_path / "test_x.py"
    ours = stamped("x = 1\n", Comment.HASH, "0" * 16)
    path.write_bytes(ours.replace("\n", "\r\n").encode())
    refuse_to_lose(path)
    for text in (
        ours.replace("x = 1", "x = 2"),
        ours + "y = 2\n",
        ours.rstrip() + " mine",
        "x = 1",
    ):
        path.write_text(text)
        with pytest.raises(InputError, match="--force"):
            refuse_to_lose(path)
