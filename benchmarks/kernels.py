"""The compiled kernels on real cries, in CPU time: EMD against two libraries, and SRA against a scalar loop in C."""

import ctypes
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from auricle.dsp.emd import intrinsic_modes
from auricle.dsp.sra import StringBank, Weighted
from auricle.lexicon.cry.bursts import CORE, best_bursts, describe
from auricle.lexicon.cry.settings import MethodSettings
from training.data.corpus import clips

MODES, SIFTS = 5, 8


def timed(work: Callable[[], object], repeats: int = 3) -> tuple[float, object]:
    """The least CPU time of a few runs, and the result."""
    seconds = []
    for _ in range(repeats):
        began, result = time.process_time(), work()
        seconds.append(time.process_time() - began)
    return min(seconds), result


def emd_race(bursts: list[np.ndarray]) -> None:
    import emd
    from PyEMD import EMD

    waves = [(burst[:CORE] - burst[:CORE].mean()).astype(float) for burst in bursts if len(burst) >= CORE][:12]
    fixed = {"stop_method": "fixed", "max_iters": SIFTS}
    runners = {
        "Auricle": lambda wave: intrinsic_modes(wave.astype(np.float32), max_modes=MODES, sifts=SIFTS),
        "PyEMD": lambda wave: EMD(FIXE=SIFTS).emd(wave, max_imf=MODES),
        "emd": lambda wave: (
            emd.sift.sift(wave, max_imfs=MODES, imf_opts=fixed, energy_thresh=None, rilling_thresh=None).T
        ),
    }
    results = {name: timed(lambda run=run: [run(wave) for wave in waves]) for name, run in runners.items()}
    ours, our_modes = results["Auricle"]
    for name, (seconds, modes) in results.items():
        agreement = np.median([np.corrcoef(a[0], b[0])[0, 1] for a, b in zip(our_modes, modes, strict=True)])
        print(f"EMD, {name}: {1000 * seconds / len(waves):.2f} ms a burst, {seconds / ours:.1f} times ours;", end=" ")
        print(f"{np.mean([len(m) for m in modes]):.1f} rows; the first mode correlates with ours at {agreement:.4f}")


def scalar_loop(folder: str) -> Callable[[Weighted, Weighted], float]:
    source, built = Path(__file__).with_name("scalar_sra.c"), f"{folder}/scalar_sra.so"
    subprocess.run(["cc", "-O3", "-fno-trapping-math", "-shared", "-fPIC", source, "-o", built], check=True)
    function = ctypes.CDLL(built).similarity
    function.argtypes, function.restype = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64] * 2, ctypes.c_float
    return lambda *pair: function(
        *(x for s in pair for x in (s.codes.ctypes.data, s.weights.ctypes.data, len(s.codes)))
    )


def sra_race(bursts: list[np.ndarray]) -> None:
    strings = [describe(burst, MethodSettings()).invariants for burst in bursts[:203]]
    queries, references = strings[:3], strings[3:]
    bank = StringBank(references)
    ours, found = timed(lambda: [bank.similarities(query) for query in queries])
    with tempfile.TemporaryDirectory() as folder:
        similarity = scalar_loop(folder)
        scalar, expected = timed(lambda: [[similarity(query, known) for known in references] for query in queries])
    print(
        f"SRA over {len(references)} strings: {1000 * ours / 3:.1f} ms a query; scalar C {1000 * scalar / 3:.1f} ms,",
        end=" ",
    )
    print(f"{scalar / ours:.1f} times ours; results differ by at most {np.abs(np.subtract(found, expected)).max():.1e}")


def main() -> None:
    cries = [clip.samples for clip in clips("cries", "dev", label="cry")[:70]]
    bursts = [cry[start:stop] for cry in cries for start, stop in best_bursts(cry, MethodSettings(), 4)]
    emd_race(bursts)
    sra_race(bursts)


if __name__ == "__main__":
    main()
