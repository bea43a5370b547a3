"""A scenario small enough to know its lines by heart, and ways to load and to spoil it."""

import pytest

from scenarios.loading import load_scenario
from scheduling.errors import InputError

TEXT = """\
run_length: 2 d
programs:
  standard: {duration: 60}
  eye: {duration: 75, family: eye}
washers:
  - id: W
    count: 2
    capacity: 6
arrivals:
  - name: theatres
    gap: 20
    size: 2
"""

LOOP = """\
run_length: 5 d
programs:
  standard: {duration: 48}
washers:
  - {id: W, count: 3, capacity: 10}
staff:
  preclean: 8
  shifts:
    - {name: dirty, hours: 7:00-23:00, tasks: [preclean, washers], breaks: 12:00-12:30, absence: 5%}
    - {name: clean, count: 3, hours: 7:00-23:00, tasks: [packing, steam]}
stations:
  - {name: packing, time: 16, places: 4, send_back: 2%}
  - name: steam
    programs: {wrapped: {duration: 55, fail_rate: 1%}}
    machines:
      - {id: S, count: 2, capacity: 16, standby: {energy: 4}}
    load: 5
    policy: full-load
    on_failure: packing
  - {name: cooling, delay: 30}
trays:
  hip: {stock: 14, size: 2, at: {packing: {time: 25}, steam: {size: 3}}}
  camera: {stock: 19, route: [packing, steam]}
cases:
  - name: hips
    rate: {mon-fri: {07:30-18:00: 0.6}}
    needs: {hip: 2, camera: 1}
    duration: 80
    overrun: {normal: {mean: 0, sd: 10}}
    notice: 1 d
    cancel_after: 2 h
    called_off: 5%
arrivals:
  - {name: clinic, rate: 1, route: [], back_by: next 07:00}
"""

DATA = {
    "run_length": "2 d",
    "programs": {"standard": {"duration": 60}, "eye": {"duration": 75, "family": "eye"}},
    "washers": [{"id": "W", "count": 2, "capacity": 6}],
    "arrivals": [{"name": "theatres", "gap": 20, "size": 2}],
}


def changed(overrides):
    return load_scenario(DATA, overrides)


def saved(folder, text, name="ward.yaml"):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path


def refusal(function, *arguments):
    with pytest.raises(InputError) as caught:
        function(*arguments)
    return caught.value
