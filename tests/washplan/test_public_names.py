import subprocess
import sys

import pytest

import washplan


def test_every_public_name_loads():
    assert [getattr(washplan, name).__name__ for name in washplan.__all__] == washplan.__all__


def test_an_instance_can_be_built_and_solved_in_python():
    jobs = [washplan.Job(id=name, size=4, duration=60) for name in "ab"]
    instance = washplan.Instance(machines=[washplan.Machine(id="W", capacity=6)], jobs=jobs)
    assert washplan.solve(instance).value == 180
    assert washplan.solve(instance, objective="makespan").value == 120


def test_solve_refuses_a_file_of_several_instances(tmp_path):
    line = '{"machines": [{"id": "W", "capacity": 1}], "jobs": [{"id": "a", "duration": 1}]}\n'
    (tmp_path / "two.jsonl").write_text(line * 2)
    with pytest.raises(washplan.InputError, match="solve_all"):
        washplan.solve(tmp_path / "two.jsonl")
    assert [each.value for each in washplan.solve_all(tmp_path / "two.jsonl")] == [1, 1]


def import_in(folder):
    slow = {"numba", "numpy", "pandas", "pydantic"}
    code = f"import sys, washplan._cli.app; print(sorted({slow} & set(sys.modules)))"
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


def test_a_users_own_analysis_module_is_named(tmp_path):
    (tmp_path / "analysis.py").touch()
    assert "analysis.py hides washplan's own package" in import_in(tmp_path).stderr


def test_starting_up_loads_nothing_slow_and_minds_no_folder_of_scenarios(tmp_path):
    (tmp_path / "scenarios").mkdir()
    assert import_in(tmp_path).stdout == "[]\n"
