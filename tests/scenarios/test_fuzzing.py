"""Any input gives a result or an InputError that says where it is."""

import copy
import json

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from scenarios.distributions import BY_NAME
from scenarios.examples import example_text
from scenarios.format.arrivals import StreamSection
from scenarios.format.cases import CaseSection
from scenarios.format.machines import MachineSection
from scenarios.format.scenario import ScenarioFile
from scenarios.format.staff import StaffSection
from scenarios.format.stations import StationSection, TraySection
from scenarios.instances.files import read_instances
from scenarios.instances.lots import read_lot_instances
from scenarios.loading import load_scenario
from tests.scenarios.fuzzing import fuzz, result_or_none, spoilt_text
from tests.scenarios.small_scenario import LOOP, saved

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SITE = yaml.load(example_text("large-site"), yaml.BaseLoader)
DEPARTMENT = yaml.load(example_text("full-department"), yaml.BaseLoader)
WHOLE_LOOP = yaml.load(LOOP, yaml.BaseLoader)
LOTS = {
    "machines": ["M1", "M2"],
    "jobs": [{"id": "J", "demand": 13, "due": 10, "unit_time": [1, 1], "setup": [2, 1]}],
}
INSTANCE = {
    "machines": [{"id": "W", "capacity": 6, "ready": 0, "stops": [[1, 2]], "closed": [[3, 4]]}],
    "jobs": [{"id": 1, "duration": {"W": 5}, "size": 2, "due": 9, "family": "a", "weight": 1}],
}
KEYS = [*ScenarioFile.model_fields, *StreamSection.model_fields, *MachineSection.model_fields]
KEYS += [*BY_NAME, "scale", "mean", "sd", "start", "end", "every", "at", "sat,sun", "*", "0", "eye"]
KEYS += [*StaffSection.model_fields, "min", "max", "water", "big", "W1", "1"]
LOOP_KEYS = [*StationSection.model_fields, *TraySection.model_fields, *CaseSection.model_fields]
KEYS += [*LOOP_KEYS, "packing", "steam", "cooling", "sink", "hip", "hips", "S", "wrapped"]
EDGES = [
    "0",
    "-1",
    "1",
    "1e-30",
    "1e15",
    "1/3",
    "2 d",
    "24:00",
    "closed",
    "23:59-00:01",
    "next 0:00",
]

keys = st.sampled_from(KEYS) | st.text(max_size=4)
edges = st.sampled_from(EDGES)
scalars = edges | st.none() | st.booleans() | st.integers() | st.floats() | keys
values = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=3),
    max_leaves=6,
)
parameters = edges | st.lists(edges, min_size=2, max_size=3)
parameters |= st.fixed_dictionaries({"mean": edges, "sd": edges})
distributions = st.builds(
    lambda name, written, scale: {name: written, "scale": scale},
    st.sampled_from(list(BY_NAME)),
    parameters,
    edges,
)


def paths(data, above=()):
    children = data.items() if isinstance(data, dict) else enumerate(data)
    for key, child in children:
        yield (*above, key)
        if isinstance(child, dict | list):
            yield from paths(child, (*above, key))


@st.composite
def spoilt_data(draw, data):
    *above, last = draw(st.sampled_from(list(paths(data))))
    holder = data = copy.deepcopy(data)
    for key in above:
        holder = holder[key]
    if isinstance(holder, dict) and draw(st.booleans()):
        last = draw(keys)
    holder[last] = draw(edges | distributions | values)
    return data


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@fuzz
@given(spoilt_data(SITE) | spoilt_data(DEPARTMENT))
def test_scenario_data(data):
    result_or_none(load_scenario, data)


@fuzz
@given(text=spoilt_text(yaml.safe_dump(SITE, default_flow_style=None)))
def test_scenario_text(folder, text):
    result_or_none(load_scenario, saved(folder, text))


@fuzz
@given(st.sampled_from([(), *paths(DEPARTMENT)]), st.lists(keys, max_size=2), values)
def test_overrides(path, further, value):
    result_or_none(load_scenario, DEPARTMENT, {".".join(map(str, [*path, *further])): value})


@fuzz
@given(spoilt_data(WHOLE_LOOP))
def test_loop_data(data):
    result_or_none(load_scenario, data)


@fuzz
@given(st.sampled_from([(), *paths(WHOLE_LOOP)]), st.lists(keys, max_size=2), values)
def test_loop_overrides(path, further, value):
    result_or_none(load_scenario, WHOLE_LOOP, {".".join(map(str, [*path, *further])): value})


THEATRE_LIST = "id,scheduled,room,procedure,duration,needs\nA,8:00,1,Hip,90,\nB,9:00,1,Eye,,hip\n"
TRAY_TABLES = [
    "procedure,tray,quantity,duration\nHip,hip,2,100\n,camera,1,\nEye,camera,,40\n",
    "procedure,needs,duration\nHip,hip x2; camera,1:40\nEye,none,40\n",
    "procedure,hip,camera,duration\nHip,2,x,100\nEye,,1,40\n",
]


@fuzz
@given(
    log=st.just(THEATRE_LIST) | spoilt_text(THEATRE_LIST),
    table=st.sampled_from(TRAY_TABLES).flatmap(lambda text: st.just(text) | spoilt_text(text)),
)
def test_theatre_lists(folder, log, table):
    lookup = {"file": saved(folder, table, "table.csv")}
    cases = {"file": saved(folder, log, "list.csv"), "lookup": lookup}
    result_or_none(load_scenario, {**WHOLE_LOOP, "cases": cases})


@fuzz
@given(st.sampled_from(["gap", "size", "duration", "sets"]), distributions, st.booleans())
def test_distributions_that_are_accepted_draw_finite_values(key, written, has_run_length):
    stream = {"gap": 5, "count": 9, "hours": "08:00-09:00", key: written}
    overrides = {"arrivals": stream} if has_run_length else {"arrivals": stream, "run_length": None}
    if scenario := result_or_none(load_scenario, SITE, overrides):
        [read] = scenario.streams
        distribution = read.source.gap if key == "gap" else getattr(read, key)
        drawn = distribution.draw(np.random.default_rng(0), 20)
        assert np.isfinite(drawn).all()
        assert drawn.min() >= 0 if key in ("gap", "sets") else drawn.min() > 0


@fuzz
@given(text=spoilt_text(json.dumps(INSTANCE, indent=1)) | spoilt_data(INSTANCE).map(json.dumps))
def test_instance_text(folder, text):
    result_or_none(read_instances, saved(folder, text))


@fuzz
@given(spoilt_data(INSTANCE))
def test_instance_data(data):
    result_or_none(read_instances, data)


@fuzz
@given(text=spoilt_text(json.dumps(LOTS, indent=1)) | spoilt_data(LOTS).map(json.dumps))
def test_lots_text(folder, text):
    result_or_none(read_lot_instances, saved(folder, text))
