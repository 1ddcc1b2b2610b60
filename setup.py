"""Builds each C file in `dsp/kernels` into a shared library of its own. The rest is in pyproject.toml."""

from pathlib import Path

from setuptools import Extension, setup

# No fast maths, and no fused multiply-add, so that a Pi computes what the tests saw on x86.
FLAGS = ["-std=c11", "-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off", "-Wall"]
KERNELS = Path("src/auricle/dsp/kernels")

setup(
    ext_modules=[
        Extension(
            f"auricle.dsp.kernels.{source.stem}",
            [source.as_posix()],
            depends=[header.as_posix() for header in KERNELS.glob("*.h")],
            extra_compile_args=FLAGS,
            libraries=["m"],
        )
        for source in sorted(KERNELS.glob("*.c"))
    ]
)
