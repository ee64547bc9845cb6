import pytest

from zoo import ZooError
from zoo.io.files import atomic


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")

    def fill_the_disk():
        with atomic(path, overwrite=True) as partial:
            partial.write_text("half")
            raise OSError(28, "No space left on device")

    with pytest.raises(ZooError, match="No space"):
        fill_the_disk()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
