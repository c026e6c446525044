import pytest

from wakeplan.errors import InputError
from wakeplan.formats.read import read_network


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file whose name tells nothing of its format."""

    def read_content(content, reader=read_network, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(path, **options)

    return read_content


@pytest.fixture
def refusal(read, tmp_path):
    """The complaint about some content. It must be one line that starts with the file's name."""

    def complaint(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        name, _, rest = str(caught.value).partition(": ")
        assert name == str(tmp_path / "input")
        assert rest.isprintable()
        return rest

    return complaint
