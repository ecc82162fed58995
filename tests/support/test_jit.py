import gc
import importlib
import pickle
import shutil
import subprocess
import sys
import weakref

import numba
import numpy as np
import pytest
from numba.core import caching

from mopso.parts.stream import uniform
from mopso.parts.swarm import copy_row
from mopso.support import jit

KERNEL = "from mopso.support.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
SEVEN = KERNEL.format("", "a", 7)


def test_a_cached_kernel_notices_a_change_two_files_away(tmp_path):
    (tmp_path / "top.py").write_text(KERNEL.format("from middle import b", "a", "b()"))
    (tmp_path / "middle.py").write_text(KERNEL.format("from bottom import c", "b", "c()"))
    code = "import top; print(top.a(), len(top.a.stats.cache_hits))"
    for value, expected in (1, "1 0\n"), (1, "1 1\n"), (22, "22 0\n"):
        (tmp_path / "bottom.py").write_text(KERNEL.format("", "c", value))
        output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
        assert output == expected


def refuse(_):
    raise PermissionError


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Gives a function that imports a kernel afresh, with its cache beside it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def load(source=SEVEN):
        (tmp_path / "fresh.py").write_text(source)
        importlib.invalidate_caches()
        sys.modules.pop("fresh", None)
        return importlib.import_module("fresh").a

    return load


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda data: data[:-99], lambda data: data[:999] + bytes(64) + data[1063:]],
    ids=["empty", "truncated", "overwritten"],
)
@pytest.mark.skipif(not jit._TUNED, reason="numba's own cache has no checksums")
def test_a_damaged_cache_file_heals_itself(load, tmp_path, damage):
    assert load()() == 7
    (file,) = tmp_path.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    for hits in 0, 1:
        a = load()
        assert (a(), len(a.stats.cache_hits)) == (7, hits)


def test_an_edited_kernel_is_noticed_when_its_module_is_loaded_again(load):
    assert [load(KERNEL.format("", "a", value))() for value in (7, 88)] == [7, 88]


def test_a_kernel_compiles_with_nowhere_to_write(load, tmp_path, monkeypatch):
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert load()() == 7
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.skipif(not jit._TUNED, reason="numba's own cache raises")
def test_a_kernel_compiles_when_its_cache_folder_is_lost(load, tmp_path):
    a = load()
    shutil.rmtree(tmp_path / "__pycache__")
    (tmp_path / "__pycache__").touch()
    assert a() == 7


@pytest.mark.parametrize(
    "body", ["return x[1:]", "return (x + x)[2]", "return x[x > 1][0]", "x[:2] = x[1:3]"]
)
def test_a_kernel_that_makes_or_returns_an_array_agrees_with_numpy(load, body):
    a = load(f"from mopso.support.jit import kernel\n@kernel\ndef a(x):\n    {body}\n")
    x, twin = np.arange(4.0), np.arange(4.0)
    np.testing.assert_equal((a(x), x), (a.py_func(twin), twin))
    alive = weakref.ref(x)
    del x
    assert alive() is None


LOOPS = """
from mopso.support.jit import kernel
@kernel
def a(x, flags, low, high):
    for i in range(low, high):
        x[i, -1] += max(i, 0.5, x[0, i]) - min(i, 1)
        flags[i] = x[i, 0] > 3
    for step in 2, -1:
        for i in range(high, low, step):
            x[1, i] += flags[i] + len(x[i])
    return sum([x[i, i] for i in range(high)]), min(x[2, 2], 1.0), max(1.0, x[2, 2])
"""


@pytest.mark.parametrize("order", "CF")
def test_indexing_and_loops_agree_with_python(load, order):
    a = load(LOOPS)
    for ends in (0, 2), (-3, 2), (2, -2), (1, 1), (-4, 3):
        table = np.arange(20.0).reshape(4, 5)
        table[2, 2] = np.nan
        ours, twin = ((table.copy(order), np.zeros(4, bool)) for _ in range(2))
        np.testing.assert_equal((a(*ours, *ends), ours), (a.py_func(*twin, *ends), twin))


SHORT_WAYS = {
    "rows": "row = x[n]; row[0] = x[1, 1][-1]; return row.size, row.sum()",
    "a row is filled": "x[n] = 3.0",
    "a row is kept": "return x[n], x.shape, x[0].strides, x[0].shape",
    "set in one branch": "if n: y = n * 2\n    return y if n else 0",
    "set in the last turn": "for i in range(n, 2): last = x[i].flat[i]\n    return last, i",
    "a counter is changed": "for i in range(2): i -= 2; x[i] += 1",
    "a huge constant": "return x[np.int64(np.uint64(2**64 - 1))].sum()",
    "extremes": "return min(n, 0.5), max(n, -1, 0), int(n / 0.4), int(n > 0), int(np.uint8(200))",
    "squares": "return (n - 0.1) ** 2, (n - 0.5) ** 3, n**2, 2.0**n, x[n] ** 2",
    "recursion": "return n if n > 2 else a(x, n + 1) + 1",
    "a closure": "return sum([x.flat[i] * n for i in range(3)])",
}


@pytest.mark.parametrize("body", SHORT_WAYS.values(), ids=SHORT_WAYS)
def test_the_short_ways_agree_with_python(load, body):
    head = "import numpy as np\nfrom mopso.support.jit import kernel\n"
    a = load(f"{head}@kernel\ndef a(x, n):\n    {body}\n")
    for n in -1, 0, 1:
        x, twin = np.arange(24.0).reshape(2, 3, 4), np.arange(24.0).reshape(2, 3, 4)
        np.testing.assert_equal((a(x, n), x), (a.py_func(twin, n), twin))


ARGUMENTS = """
from mopso.support.jit import kernel
@kernel
def b(x, n):
    if n == 13:
        raise ValueError("unlucky")
    return x[-1, 1]
@kernel
def a(x, n, flag=True):
    return b(x, n), n, flag, x.size
"""


def test_arguments_of_every_kind_arrive_whole(load):
    a, table = load(ARGUMENTS), np.arange(24).reshape(4, 6)
    tables = table, table.T, table[::-2, 1::2], table > 19, table.astype(np.float32)
    numbers = -(2**62), np.int64(3), np.uint64(2**64 - 1), np.float32(0.1), 0.1
    for x, n in zip(tables, numbers, strict=True):
        assert a(x, n, flag=False) == (x[-1, 1], n, False, x.size)
    assert a(table, 1) == (19, 1, True, 24)


def test_a_second_call_with_other_types_is_not_mistaken_for_the_first(load):
    a = load(
        "from mopso.support.jit import kernel\n@kernel\ndef a(p, n):\n    return p[0][1] * n\n"
    )
    table = np.arange(24.0).reshape(4, 6)
    frozen = table.copy()
    frozen.flags.writeable = False
    tables = table, table.T, table[:, ::2], table.astype(int), table[2], frozen
    calls = [((x, 0.5), 2) for x in tables] + [((table, 0.5), 0.5), ((table[::-1],), 2)]
    for _ in "compiled", "known":
        for arguments in calls:
            np.testing.assert_array_equal(a(*arguments), a.py_func(*arguments), strict=True)
    assert len(a.signatures) == len(calls)
    assert a((table, 0.5), n=3)[0] == 18
    with pytest.raises(TypeError, match="not enough arguments"):
        a((table, 0.5))


def test_returned_arrays_keep_their_memory_alive_and_no_longer(load):
    body = "made = x + x\n    return x[1:], (made, made[::-2], 1)"
    a, x = (
        load(f"from mopso.support.jit import kernel\n@kernel\ndef a(x):\n    {body}\n"),
        np.ones(3),
    )
    a(x)
    (view, (made, backwards, _)), alive = a(x), weakref.ref(x)
    view[0], made[2] = 7, 9
    assert x.tolist() == [1, 7, 1]
    del x, made
    assert alive() is not None
    assert backwards.tolist() == [9, 2]
    assert not jit._TUNED or backwards.base.refcount == 1
    del view
    assert alive() is None


def test_errors_cross_from_a_kernel_to_python(load):
    for _ in "compiled", "cached":
        a = load(ARGUMENTS)
        with pytest.raises(ValueError, match="unlucky"):
            a(np.zeros((2, 2)), 13, True)
        with pytest.raises((OverflowError, ValueError), match=r"too (big|large)"):
            a(np.zeros((2, 2)), 2**70, True)


def test_an_inner_kernel_may_print_and_serve_an_ordinary_numba_function(load, capsys):
    a = load(KERNEL.format("", "a", "print(7)"))
    numba.njit(lambda: a())()
    assert capsys.readouterr().out == "7\n"
    stream, twin = np.array([[1, 2], [1, 2]], np.uint64)
    assert numba.njit(lambda stream: uniform(stream))(stream) == uniform(twin)


def test_compiling_leaves_numba_and_the_collector_as_they_were(load):
    def hooks():
        core = numba.core
        owners = core.types.Function, core.postproc.PostProcessor, core.ir.Inst, numba.np.linalg
        return [dict(vars(owner)) for owner in owners], gc.isenabled()

    assert load()() == 7
    before = hooks()
    with pytest.raises(numba.TypingError):
        load(KERNEL.format("", "a", "min(1, 'one')"))()
    assert hooks() == before


def test_rows_are_copied_between_tables_of_any_layout():
    source = np.arange(12.0).reshape(4, 3)
    for table in source, np.asfortranarray(source, np.float32):
        target = np.zeros((2, 3))
        copy_row(table, 2, target, 1)
        assert target.tolist() == [[0, 0, 0], [6, 7, 8]]


def test_a_kernel_travels_by_name():
    assert len(pickle.dumps(uniform)) < 200
    assert pickle.loads(pickle.dumps(uniform)) is uniform


def test_the_ordinary_compiler_copes_with_its_cache_too(load, tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_TUNED", False)
    assert load()() == 7
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    jit._discard_truncated.cache_clear()
    for hits in 0, 1:
        a = load()
        assert (a(), len(a.stats.cache_hits)) == (7, hits)
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert load()() == 7


ARCHIVING = """
import numpy as np
from mopso.parts.archives.crowding import insert_on_staircase
f1, noise = np.random.default_rng(0).random((2, 300))
rows = insert_on_staircase(np.column_stack([f1, noise / 30 - f1]), 0, 20, False).tolist()
"""


def test_an_untested_numba_gets_the_ordinary_compiler_and_the_same_result():
    code = f"import numba, sys; numba.version_info = 9, 9, 9\n{ARCHIVING}\n"
    code += "print(rows, 'mopso.support.tuned' in sys.modules)"
    exec(ARCHIVING, here := {})
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert output == f"{here['rows']} False\n"


def test_every_algorithm_runs_with_the_compiler_switched_off(monkeypatch):
    # That is how a debugger steps through a kernel. Some of numba's own helpers rule it out.
    code = """
import mopso
ran = 0
for name in mopso.algorithms.names():
    try:
        mopso.algorithms.get(name).check(3)
    except ValueError:
        continue
    ran += len(mopso.minimize("dtlz2-m3", name, evaluations=250, seed=0).f) > 0
print(ran)
"""
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert int(subprocess.check_output([sys.executable, "-Wignore", "-c", code])) > 40
