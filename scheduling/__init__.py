"""Jobs, machines and batches, and the methods that schedule them. Start at `solving.py`.

The way of an instance:
    model/              the instance, its integer problem, the plan, and the verifier
    objectives          one definition of each objective
    methods, user_code  the registry of methods, and the loading of a user's own
    solving             scale the instance, run a method, verify the result

What methods share:
    budget              limits on time and work
    timing              when a batch can start, and plans from lists of batches
    bounds/             lower bounds
    kernels/            tools for compiled code
    highs/              linear and integer programmes
    errors              InputError, for every package

The methods:
    auto                the default, which chooses among the next three
    branch_and_bound/   exact, for any problem
    local_search/       heuristic, for any problem
    techniques/         exact and far quicker, each for one kind of problem
    papers/             the published batching methods

Two other problems:
    rollouts/           what to start now, given sampled futures
    lots/               lot sizing, with its own instances, methods and verifier
"""
