import numpy as np
import qutip
from pydantic import Field

import spintomo as st
from spintomo.plugin import Estimator, Mixture


class PlainRrhoR(Estimator):
    """Maximum likelihood by the iteration ρ → RρR (Hradil, Phys. Rev. A 55, R1561). It ignores all noise."""

    name = "rrr"

    iterations: int = Field(500, ge=1)

    def estimate(self, shots: st.Shots, noise: st.Noise) -> st.Estimate:
        j = max(round(2 * shots.mean_j), 1) / 2
        levels = round(2 * j) + 1
        axes, axis = np.unique(np.column_stack([shots.theta, shots.phi]), axis=0, return_inverse=True)
        level = np.clip(np.rint(j - shots.m), 0, levels - 1).astype(int)
        counts = np.bincount(axis.ravel() * levels + level, shots.count, len(axes) * levels)

        # One row for each axis and outcome: its eigenvector of n·J, with m running from +j to -j.
        spin = np.array([operator.full() for operator in qutip.jmat(j)])
        _, eigenvectors = np.linalg.eigh(np.tensordot(st.Layout(*axes.T).vectors, spin, 1))
        kets = eigenvectors[:, :, ::-1].transpose(0, 2, 1).reshape(-1, levels)[counts > 0]
        frequencies = counts[counts > 0] / counts.sum()

        rho = np.eye(levels) / levels
        for _ in range(self.iterations):
            probabilities = np.sum((kets.conj() @ rho) * kets, axis=1).real
            r = (kets.T * (frequencies / probabilities)) @ kets.conj()
            rho = r @ rho @ r
            rho /= np.trace(rho).real
        return st.Estimate(st.Multipoles.from_state(rho), j, state=Mixture.from_state(rho))
