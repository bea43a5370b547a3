from scheduling.kernels import cache


def test_an_edit_to_a_callee_in_another_file_changes_the_folder(monkeypatch):
    source, folder = cache._source, cache.cache_folder.__wrapped__

    def after_editing(edited):
        monkeypatch.setattr(cache, "_source", lambda name: source(name) + "#" * (name == edited))
        return folder("scheduling.branch_and_bound.tree")

    usual = folder("scheduling.branch_and_bound.tree")
    assert after_editing("scheduling.kernels.sorting") != usual
    assert after_editing("scheduling.lots.tree") == usual
