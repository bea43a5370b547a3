"""Jobs, machines and batches, and the methods that schedule them. Start at `solving.py`.

The way of an instance, in order:
    instance, exact_numbers     what the author states
    scaling, problem, futures   the same in integer arrays
    methods, method             the table of methods, which `assumptions` guard
    own_method, own_code        a user's solver as a method
    verify, solution            the check on every schedule, and the result

What methods share:
    budget, clock               limits on time and work
    timing, layout, packing     when a batch can start, plans from batches, first and best fit
    board                       the best plan and bound, between searches that run together
    bounds/, kernels/, highs/   lower bounds, tools for compiled code, linear and integer programmes
    errors                      InputError, for every package

The methods:
    auto/                       the default, which chooses among the next three
    branch_and_bound/           exact, for any problem
    local_search/               heuristic, for any problem
    techniques/                 exact and far quicker, each for one kind of problem
    papers/                     the published batching methods, a package for each paper

Two other problems:
    rollouts/                   what to start now, given sampled futures
    lots/                       lot sizing, with its own instances, methods and verifier
"""
