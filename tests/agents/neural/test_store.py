from types import SimpleNamespace

import numpy as np

from agents.neural.parts.stores.store import Store


def rows_with(keys):
    keys = np.asarray(keys)
    return SimpleNamespace(key=keys, features=np.float32(keys[:, None]), legal=np.ones((len(keys), 2), bool))


def small_store():
    store = Store(1, 2, 1, megabytes=300 / 2**20)
    assert store.capacity == 10
    return store


def test_sums_are_exact_until_it_is_full():
    store, rng, truth = small_store(), np.random.default_rng(0), np.zeros(10)
    for _ in range(30):
        keys, amounts = rng.choice(10, 4, replace=False), rng.random(4)
        rows, slots, _ = store.admit(rows_with(keys), amounts, rng)
        store.sums[slots, 0] += amounts[rows]
        truth[keys] += amounts
    np.testing.assert_allclose(store.sums[:, 0], truth[store.key])
    assert (store.features[:, 0] == store.key).all()


def test_a_full_store_keeps_each_row_in_proportion_to_its_mass():
    rng, masses, kept = np.random.default_rng(0), np.tile([1.0, 4.0], 20), np.zeros(40)
    for _ in range(500):
        store = small_store()
        for keys in np.arange(40).reshape(8, 5):
            store.admit(rows_with(keys), masses[keys], rng)
        assert len(store) == 10 and len(set(store.key)) == 10
        kept[store.key] += store.mass / 500
    np.testing.assert_allclose(kept.reshape(2, 10, 2).mean(axis=1), [[1, 4], [1, 4]], rtol=0.12)


def test_minibatches_weigh_rows_by_mass():
    store, rng, drawn = small_store(), np.random.default_rng(0), np.zeros(10)
    store.admit(rows_with(range(10)), np.arange(1.0, 11) ** 2, rng)
    for slots, weights in store.minibatches(2000, 3, 0.5, rng):
        drawn[store.key[slots]] += weights / 2000
    np.testing.assert_allclose(drawn, np.arange(1, 11) / 55, atol=0.01)


def test_a_newcomer_starts_from_zero_and_never_evicts_a_row_of_its_own_batch():
    store, rng = small_store(), np.random.default_rng(0)
    store.admit(rows_with(range(10)), np.ones(10), rng)
    store.sums[:] = 7
    keys = np.array([*range(8), 20, 21])
    rows, slots, new = store.admit(rows_with(keys), np.where(keys < 20, 1, 1e9), rng)
    assert store.key[slots].tolist() == keys[rows].tolist() == keys.tolist()
    assert store.sums[slots, 0].tolist() == [7] * 8 + [0] * 2 and (new == (keys >= 20)).all()


def test_a_key_is_found_exactly_while_it_is_held_and_after_a_restore():
    store, rng = small_store(), np.random.default_rng(0)
    for step in range(400):
        keys, held = rng.choice(30, 4, replace=False) << 58, set(store.key[: len(store)])
        rows, slots, new = store.admit(rows_with(keys), rng.random(4) * 1.1**step, rng)
        assert (store.key[slots] == keys[rows]).all() and set(keys[rows[~new]]) == held & set(keys)
        if step % 50 == 0:
            state, store = store.state_dict(), small_store()
            store.load_state_dict(state)
