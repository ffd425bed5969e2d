import os
from unittest import mock

import rpg


def test_a_user_with_no_home_gets_no_cache_and_no_stray_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "XDG_CACHE_HOME", "RPG_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("pwd.getpwuid", mock.Mock(side_effect=KeyError))
    assert rpg.load_game("kuhn_poker").tree.num_infostates == 12
    assert not os.listdir()
