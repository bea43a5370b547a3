"""The published methods, a package for each paper. `scheduling/methods.py` names them.

equal_sizes/       Ozturk, Begen and Zaric 2017
equal_durations/   Ozturk et al. 2012
single_machine/    Dupont and Dhaenens-Flipo 2002
path_model/        Alfieri et al. 2021

Yusriski et al. 2026 solve another problem, which is in `scheduling/lots/`.
"""
