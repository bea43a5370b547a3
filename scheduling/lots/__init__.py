"""Lot sizing on unrelated machines, for the least total actual flow time.

Yusriski, Nasution, Isnaini and Halim (2026), Journal of Industrial Engineering and Management
19(1), 58-81. A lot's units run one after another, so nothing here drives the washers.

Start at `solving.py`; `methods.py` is the table. `proposed.py` and `enumeration.py` have the
paper's methods. `branch_and_price.py` is washplan's own, and rests on `pricing.py`.
"""
