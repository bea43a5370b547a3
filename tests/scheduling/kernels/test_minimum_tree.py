from scheduling.kernels.minimum_tree import NOT_FOUND, first_within, new_tree, set_leaf


def test_the_tree_finds_what_a_scan_finds():
    numbers = [5, 9, 2, 7, 7, 1, 8, 6]
    tree = new_tree(len(numbers))
    for place, number in enumerate(numbers):
        set_leaf(tree, place, number)
    for place in range(len(numbers) + 1):
        for limit in range(10):
            scan = (at for at in range(place, len(numbers)) if numbers[at] <= limit)
            assert first_within(tree, place, limit) == next(scan, NOT_FOUND)
