"""Writes sionna.npz for lab.yaml with Sionna RT alone. traced.npz comes from

tdisac trace scenario=lab.yaml --scene floor_wall --depth 2 --out traced.npz
"""

import numpy as np
from sionna import rt

scene = rt.load_scene(rt.scene.floor_wall)
scene.frequency = 3.5e9
scene.tx_array = rt.PlanarArray(num_rows=3, num_cols=4, pattern="iso", polarization="V")
scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
for m, (place, yaw, pitch) in enumerate([([-1.8, -1.2, 2], 30, 20), ([-0.4, 1.6, 1.8], 240, 0)]):
    scene.add(rt.Transmitter(f"ap{m}", place, orientation=np.deg2rad([yaw, pitch, 0]).tolist()))
for k, place in enumerate([[-0.7, -0.4, 0.9], [-1.3, 0.5, 1.1]]):
    scene.add(rt.Receiver(f"user{k}", place))
paths = rt.PathSolver()(scene, max_depth=2, samples_per_src=20_000, synthetic_array=False)
frequencies = rt.subcarrier_frequencies(12, 30e3)
np.savez("sionna.npz", cfr=paths.cfr(frequencies, normalize_delays=False, out_type="numpy"))
