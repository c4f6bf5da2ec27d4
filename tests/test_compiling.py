from pathlib import Path

import grimp

from bikeenv import kernels
from bikeenv.kernels.compiling import files_behind


def test_a_kernel_is_compiled_anew_for_the_modules_that_it_imports_and_no_others():
    graph = grimp.build_graph("bikeenv", cache_dir=None)
    for path in Path(kernels.__file__).parent.glob("[a-z]*.py"):
        name = f"bikeenv.kernels.{path.stem}"
        found = {f"bikeenv.kernels.{file.stem}" for file in files_behind(path)}
        assert found == {name, *graph.find_upstream_modules(name)}
