"""`mps patchsim`."""

import numpy as np

from mps_cli import Patchsim, generate, read_grid, write_grid
from tests.support import TI, gslib, realizations, write

QUICK = ("--effort", 0.1, "--seed", 1, "-o", "out")


def test_it_equals_the_library_and_prints_its_levels(mps):
    write_grid("map.npy", trend := np.indices((30, 40))[1] / 39)
    done = mps("patchsim", "--ti", TI, "--size", "40x30", "--patch", 5, "--aux-ti", "y", "--aux", "map.npy", *QUICK)
    model = Patchsim(read_grid(TI), (30, 40), patch=(5, 5), effort=0.1, aux=[("y", trend)])
    np.testing.assert_array_equal(realizations("out")[0], model.sample(1))
    assert "3 levels, with patches of 17x9, 9x9, 5x5 cells" in done.stdout


def test_a_parameter_file_takes_axes_and_a_resumed_run_must_keep_them(mps, refused):
    job = ("patchsim", write("p.txt", f"ti # {TI}\nsize # 30x20\naux-ti # y\naux # x\n"), *QUICK, "--resume")
    mps(*job, "--strict")
    assert "--aux was ['x'], and is now ['y']" in mps(*job, "--aux", "y", code=2).stderr
    assert "each --aux-ti needs its --aux" in refused("patchsim", "--ti", TI, "--aux", "x")


def test_several_variables_with_their_own_data(mps):
    porosity = generate("texture", (40, 40)).ravel()
    write("ti.dat", gslib("40 40 1", ["facies", "porosity"], zip((porosity > 0) * 1, porosity, strict=True)))
    write("wells.csv", "x,y,porosity,facies\n3,4,0.123,1\n9,9,,0\n")
    job = ("patchsim", "--ti", "ti.dat", "--variable", "facies", "--variable", 2, "--hard", "wells.csv", *QUICK)
    for flags in (("--plot",), ("--hard-columns", "x,y,4,3")):
        mps(*job, *flags)
        facies, porosity = (read_grid("out/ti.dat_sg_0.gslib", variable=name).values for name in ("facies", "porosity"))
        assert (facies[4, 3], facies[9, 9], porosity[4, 3]) == (1, 0, 0.123)
        assert (facies == (porosity > 0)).mean() > 0.998


def test_a_section_cannot_make_a_volume(refused):
    assert "mps anneal" in refused("patchsim", "--ti", TI, "--size", "9x9x9")
