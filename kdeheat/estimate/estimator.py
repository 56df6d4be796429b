"""The density of a batch of points at targets. It adds up over batches, however they are split."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from kdeheat.estimate.batch import Batch, regrouped
from kdeheat.estimate.edges import Moments, Outline, inside_moments
from kdeheat.estimate.ellipsoid import compass
from kdeheat.estimate.kernels import Kernel
from kdeheat.estimate.sums.choice import PlainSum, octaves
from kdeheat.estimate.targets import Scatter, Targets
from kdeheat.points import Floats

if TYPE_CHECKING:
    from kdeheat.estimate.barriers.kernels import WalledKernels
    from kdeheat.estimate.barriers.walls import Walls

_CLASSES_PER_OCTAVE = 4
_THINNEST = 0.01  # the least variance of the inside part of a kernel, as a share of the whole one's
_FARTHEST = 25.0  # the most squared standard deviations between a place and the centroid of that part


@dataclass(frozen=True)
class Estimator:
    kernel: Kernel
    bandwidth_m: float
    """For points that have none of their own."""
    geodesic: bool
    outline: Outline | None = None
    """The boundary, if the estimate is corrected for it."""
    edge: str | None = None
    scale: float = 1.0
    """What weight per m² is multiplied by."""
    is_small: bool = False
    """Whether a flat lattice is quicker done in NumPy."""
    has_own_bandwidths: bool = False
    """Whether each point has a bandwidth of its own, in place of `bandwidth_m`."""
    walls: Walls | None = None
    """The barriers that distances go around. The edge correction is then Diggle's, or none."""

    @property
    def seeks_crowds(self) -> bool:
        """Whether points that crowd a flat lattice are summed together."""
        are_alike = not (self.geodesic or self.has_own_bandwidths or self.walls or self.edge == "linear")
        return are_alike and self._sum.may_crowd

    @property
    def _sum(self) -> PlainSum:
        return PlainSum(self.kernel, self.bandwidth_m, self.scale / self.kernel.volume, self.is_small)

    @property
    def _corrects_sums(self) -> bool:
        return self.outline is not None and self.edge != "diggle"

    def add_all(self, out: Floats, targets: Targets, batches: Iterable[Batch], threads: int | None) -> None:
        """What `add` does for each batch, but quicker. Kernels of one bandwidth are renormalized together."""
        plain = np.zeros(out.shape) if self._corrects_sums else out
        if self.seeks_crowds:
            batches = self._sum.add_crowded(plain, targets, batches, threads)
        for batch in regrouped(batches):
            if self.edge == "linear" or batch.bandwidths_m is not None:
                self.add(out, targets, batch, threads)
            else:
                self._add_plain(plain, targets, batch, threads)
        if self._corrects_sums and plain.any():
            self._renormalize(plain, targets, self.bandwidth_m, threads)
            out += plain

    def add(self, out: Floats, targets: Targets, batch: Batch, threads: int | None) -> None:
        """Add the batch's density to `out`. With the linear edge, negative totals are yet to become 0.

        Diggle's correction is in the weights: see `reweighted`.
        """
        if not self._corrects_sums:
            self._add_plain(out, targets, batch, threads)
            return
        assert self.outline is not None
        for bandwidth, part in self._bandwidth_classes(batch):
            plain = self._plain(targets, part, threads)
            if self.edge == "linear":
                moments = inside_moments(targets, self.outline, self.kernel, bandwidth, 6, threads)
                plain.flat[moments.cut] = self._linear(plain, targets, part, moments, bandwidth, threads)
            else:
                self._renormalize(plain, targets, bandwidth, threads)
            out += plain

    def at(self, coords: tuple[Floats, ...], batches: Iterable[Batch], threads: int | None) -> Floats:
        """The density of these points at scattered places."""
        scatter = Scatter(coords, self.geodesic)
        out = np.zeros((scatter.targets.height, scatter.targets.width))
        self.add_all(out, scatter.targets, batches, threads)
        return np.maximum(scatter.restored(out), 0.0)

    def reweighted(self, batch: Batch, threads: int | None = 1) -> Batch:
        """Diggle's correction: each weight over the share of its own kernel that it keeps."""
        shares = self.shares(batch.coords, self.bandwidths(batch), threads)
        return replace(batch, weights=batch.weights / shares)

    def as_given(self, batch: Batch) -> Batch:
        """With the weights from before any correction."""
        if self.edge != "diggle":
            return batch
        return replace(batch, weights=batch.weights * self.shares(batch.coords, self.bandwidths(batch), 1))

    def shares(self, coords: tuple[Floats, ...], bandwidths: Floats, threads: int | None) -> Floats:
        """The share of a kernel at each place that lies inside the boundary, and that the walls leave."""
        shares = np.ones(len(bandwidths))
        if self.outline is not None:
            for group in octaves(bandwidths):
                scatter = Scatter([axis[group] for axis in coords], self.geodesic)
                arranged = scatter.arranged(bandwidths[group])
                moments = inside_moments(scatter.targets, self.outline, self.kernel, arranged, 1, threads)
                found = np.ones(arranged.size)
                found[moments.cut] = moments.values[0]
                shares[group] = scatter.restored(found)
        if self.walls:
            self.walled(coords, bandwidths).set_shares(shares, self.outline, threads)
        return shares

    def walled(self, coords: tuple[Floats, ...], bandwidths: Floats) -> WalledKernels:
        from kdeheat.estimate.barriers.kernels import WalledKernels

        assert self.walls is not None
        return WalledKernels.of(self.walls, self.kernel, coords[0], coords[1], bandwidths)

    def bandwidths(self, batch: Batch) -> Floats:
        return np.full(len(batch), self.bandwidth_m) if batch.bandwidths_m is None else batch.bandwidths_m

    def _renormalize(self, plain: Floats, targets: Targets, bandwidth: float, threads: int | None) -> None:
        assert self.outline is not None
        moments = inside_moments(targets, self.outline, self.kernel, bandwidth, 1, threads)
        plain.flat[moments.cut] /= moments.values[0]

    def _plain(self, targets: Targets, batch: Batch, threads: int | None) -> Floats:
        out = np.zeros((targets.height, targets.width))
        self._add_plain(out, targets, batch, threads)
        return out

    def _add_plain(self, out: Floats, targets: Targets, batch: Batch, threads: int | None) -> None:
        if (is_negative := batch.weights < 0).any():  # as some of the nodes of merged points are
            negative = batch[is_negative]
            self._add_plain(out, targets, batch[~is_negative], threads)
            out -= self._plain(targets, replace(negative, weights=-negative.weights), threads)
            return
        if self.walls:
            kernels = self.walled(batch.coords, self.bandwidths(batch))
            kernels.add(out, targets, batch.weights * (self._sum.height / kernels.bandwidths**2), threads)
            batch = batch[kernels.counts == 0]
        if len(batch):
            self._sum.add(out, targets, batch, threads)

    def _bandwidth_classes(self, batch: Batch) -> Iterator[tuple[float, Batch]]:
        """The points by the bandwidth whose correction they get. Their own kernels stay as they are.

        Each point's weight is shared between the two nearest of a geometric series of bandwidths.
        """
        if batch.bandwidths_m is None:
            yield self.bandwidth_m, batch
            return
        position = _CLASSES_PER_OCTAVE * np.log2(batch.bandwidths_m / self.bandwidth_m)
        for step in range(int(np.floor(position.min())), int(np.ceil(position.max())) + 1):
            share = 1 - np.abs(position - step)
            if (chosen := share > 1e-9).any():
                part = replace(batch, weights=batch.weights * share)[chosen]
                yield self.bandwidth_m * 2 ** (step / _CLASSES_PER_OCTAVE), part

    def _linear(
        self,
        plain: Floats,
        targets: Targets,
        batch: Batch,
        moments: Moments,
        bandwidth: float,
        threads: int | None,
    ) -> Floats:
        """The first entry of M⁻¹ S at the places that are cut, or the renormalized value where M is poor."""
        share = moments.values[0]
        x, y, xx, xy, yy = moments.values[1:] / share
        xx, xy, yy = xx - x * x, xy - x * y, yy - y * y  # the covariance of the part inside
        thinnest = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)  # its smaller eigenvalue
        sound = thinnest > _THINNEST * self.kernel.sd_2d**2
        determinant = np.where(sound, xx * yy - xy * xy, np.inf)
        east, north = (yy * x - xy * y) / determinant, (xx * y - xy * x) / determinant
        east, north = np.where(east * x + north * y < _FARTHEST, (east, north), 0.0)
        slopes: tuple[Floats, ...] = (east, north)
        if self.geodesic:
            ex, ey, nx, ny, nz = compass(moments.places[0] + 1e-6, *moments.places[1:])
            slopes = (east * ex + north * nx, east * ey + north * ny, north * nz)
        total = plain.flat[moments.cut]
        value = total * (1 + east * x + north * y)
        for axis, place, slope in zip(batch.coords, moments.places, slopes, strict=False):
            origin = axis.min() - bandwidth  # keeps the weights above 0
            levered = self._plain(targets, replace(batch, weights=batch.weights * (axis - origin)), threads)
            value -= slope * (levered.flat[moments.cut] - total * (place - origin)) / bandwidth
        return value / share
