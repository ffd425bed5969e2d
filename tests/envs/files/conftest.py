import pytest

from envs.errors import InputError
from envs.game import load_game


@pytest.fixture
def load(tmp_path):
    """load("g.efg", text or bytes) saves the file and loads it as a user would."""

    def save_and_load(name, contents):
        path = tmp_path / name
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return load_game(path)

    return save_and_load


@pytest.fixture
def refusal(load):
    """The message with which a file is refused."""

    def message(name, contents):
        with pytest.raises(InputError) as caught:
            _ = load(name, contents).tree
        assert len(str(caught.value).splitlines()) == 1
        return str(caught.value)

    return message
