import pytest


@pytest.fixture
def write(tmp_path):
    """Writes lines as a file in an empty folder, and gives its path."""

    def write(name, *lines, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join(lines), encoding=encoding)
        return path

    return write
