import pytest

from envs.forms.memory import memory_limit


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/job/step\n", {"job/memory.max": "5000\n", "job/step/memory.max": "max\n"}),
        ("0::/\n", {"memory.max": "5000\n"}),
        ("4:cpu,memory:/a:b\n0::/\n", {"memory/a:b/memory.limit_in_bytes": "5000\n"}),
        ("4:memory:/hidden/by/the/container\n", {"memory/memory.limit_in_bytes": "5000\n"}),
    ],
)
def test_a_control_groups_limit_binds(groups, files, tmp_path):
    assert 1e8 < memory_limit(tmp_path) < 1e14
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{x}": files[x] for x in files}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory_limit(tmp_path) == 5000
