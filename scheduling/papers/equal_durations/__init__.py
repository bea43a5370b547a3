"""Makespan on identical machines, for jobs with sizes, releases and one duration.

O. Ozturk, M.-L. Espinouse, M. Di Mascolo and A. Gouin (2012). Makespan minimisation on parallel
batch processing machines with non-identical job sizes and release dates. International Journal
of Production Research 50(20), 6022-6035.

Start at `split_job.py`, the bound on which `sds.py`, `combine_job.py` and `milp.py` all rest.
"""
