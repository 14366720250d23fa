"""CPU seconds and memory for files of 1,000 to 100,000 draws, and what a sweep stores of them."""

import subprocess
import tempfile
import time
import tracemalloc
from pathlib import Path

import common
import h5py
import numpy as np
import oracles
from scipy.io import savemat

import tdisac

AXES = "[draw,user,ap,element]"
SHAPE = tdisac.paper_scenario().channel_shape


def save(folder: Path, kind: str, h: np.ndarray) -> Path:
    path = folder / f"h.{kind[:3]}"
    if kind == "npz":
        np.savez(path, h=h)
    elif kind == "mat 5":
        savemat(path, {"h": h})
    else:
        with h5py.File(path, "w", userblock_size=512) as file:
            file["h"] = np.ascontiguousarray(h.T).view([("real", float), ("imag", float)])
    return path


def load(path: Path) -> tuple[float, float, str]:
    """CPU seconds, peak MB, and the refusal if there is one."""
    lab, refusal = path.with_name("lab.yaml"), ""
    lab.write_text(f"defaults: [paper, _self_]\ntrue_channels: {path}\nchannel_axes: {AXES}\n")
    figures = []
    for traced in (False, True):  # Tracing slows Python down.
        path.touch()
        if traced:
            tracemalloc.start()
        start = time.process_time()
        try:
            tdisac.load_scenario(lab)
        except tdisac.InputError as error:
            refusal = str(error).rpartition(": ")[2]
        figures.append(time.process_time() - start)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return figures[0], peak / 1e6, refusal


def main(folder: Path) -> None:
    tdisac.load_scenario("paper")
    common.header("Draws", "Format", "File (MB)", "Load (s)", "Peak (MB)")
    some = oracles.gaussian_channels(0, (1000, *SHAPE))
    for thousands in (1, 10, 100):
        for kind in ("npz", "mat 5", "mat 7.3"):
            path = save(folder, kind, np.tile(some, (thousands, 1, 1, 1)))
            common.row(1000 * thousands, kind, path.stat().st_size / 1e6, *load(path)[:2])

    with h5py.File(path := folder / "h.mat", "w", userblock_size=512) as file:
        file.create_dataset("h", (*SHAPE[::-1], 10**6), [("real", float), ("imag", float)])
    seconds, peak, refusal = load(path)
    print(f"\nA million draws, in {seconds:.2f} s and {peak:.0f} MB: {refusal}")

    path = save(folder, "npz", np.tile(some, (10, 1, 1, 1)))
    words = f"-m scenario.true_channels={path} scenario.channel_axes={AXES} scheme=rzf csi=pilots"
    words += " crlb_th=null p_max_dbm=range(20,28) trials=2 hydra.sweep.dir=s tracking=false"
    subprocess.run([common.TDISAC, *words.split()], cwd=folder, check=True, capture_output=True)
    stored = sum(file.stat().st_size for file in (folder / "s").rglob("*") if file.is_file())
    print(f"A sweep of 8 jobs on {path.stat().st_size / 1e6:.1f} MB stores {stored / 1e6:.1f} MB.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
