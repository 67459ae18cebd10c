"""Where the sites of a survey lie, as shares of the box, and which are neighbours."""

from abc import ABC, abstractmethod

import numpy as np

from continuation.attractors.tally import pairs_by_key

# A model is often degenerate on the box's edges, and at simple fractions of it. These avoid both.
_BELOW = 8.3e-4
_ABOVE = 11.3e-4
_CORNERS = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])


def inside(fractions: np.ndarray) -> np.ndarray:
    """The shares of the box at which the sites for these fractions of it lie."""
    return _BELOW + (1 - _BELOW - _ABOVE) * fractions


class Grid(ABC):
    """Sites keep their numbers for good."""

    shares: np.ndarray  # (sites, k)

    @property
    @abstractmethod
    def edges(self) -> np.ndarray:
        """The pairs (any, 2) of neighbouring sites, each once."""

    @property
    @abstractmethod
    def areas(self) -> np.ndarray:
        """The share of the box that each site stands for."""

    @abstractmethod
    def around(self, shares: np.ndarray) -> np.ndarray:
        """The corners (any, 2^k) of the cells that hold these places."""

    def beside(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of these places, and of sites that are about a cell from them, in pairs."""
        corners = self.around(shares)
        return np.arange(len(shares)).repeat(corners.shape[1]), corners.ravel()

    def add(self, shares: np.ndarray) -> None:
        """Put sites at any places (any, k)."""
        self.shares = np.vstack([self.shares, shares])


class LineGrid(Grid):
    """A cell is the stretch between two sites."""

    def __init__(self) -> None:
        self.shares = np.empty((0, 1))

    @property
    def order(self) -> np.ndarray:
        """The sites from left to right."""
        return np.argsort(self.shares[:, 0], kind="stable")

    @property
    def edges(self) -> np.ndarray:
        order = self.order
        return np.column_stack([order[:-1], order[1:]])

    @property
    def areas(self) -> np.ndarray:
        """Each site has half of the cells on its two sides."""
        halves = np.diff(self.shares[self.order, 0]) / 2
        return np.bincount(self.edges.ravel(), halves.repeat(2), len(self.shares))

    def around(self, shares: np.ndarray) -> np.ndarray:
        after = np.searchsorted(self.shares[self.order, 0], shares[:, 0])
        return self.edges[after.clip(1, len(self.shares) - 1) - 1]


class PlaneGrid(Grid):
    """Square cells that are split in four, on a lattice with SIDE steps each way.

    A site that is added off the lattice belongs to the cell that holds it.
    """

    SIDE = 256
    CORNERS = range(len(_CORNERS))  # the numbers of the sites at those of the box

    def __init__(self) -> None:
        self.shares = np.empty((0, 2))
        self.cells = np.array([[0, 0, self.SIDE]])  # the lower corner and the side, in steps
        self._site_at = np.full((self.SIDE + 1,) * 2, -1)
        self._cell_at = np.zeros((self.SIDE,) * 2, int)
        self._loose = np.empty(0, int)  # the sites off the lattice
        self._occupy(self._corners(self.cells))

    def add(self, shares: np.ndarray) -> None:
        self._loose = np.append(self._loose, len(self.shares) + np.arange(len(shares)))
        super().add(shares)

    def split(self, chosen: np.ndarray) -> None:
        """Split the cells with these numbers. The cells are numbered anew."""
        halves = self.cells[chosen] // [1, 1, 2]
        corners = self._corners(halves).reshape(-1, 2)
        children = np.column_stack([corners, halves[:, 2].repeat(4)])
        self.cells = np.vstack([np.delete(self.cells, chosen, axis=0), children])
        self._occupy(self._corners(children))
        for side in np.unique(self.cells[:, 2]).tolist():
            own, count = np.flatnonzero(self.cells[:, 2] == side), self.SIDE // side
            blocks = self._cell_at.reshape(count, side, count, side)
            blocks[self.cells[own, 0] // side, :, self.cells[own, 1] // side] = own[:, None, None]

    @staticmethod
    def _corners(cells: np.ndarray) -> np.ndarray:
        """(any, 4, 2) on the lattice."""
        return cells[:, None, :2] + cells[:, None, 2:] * _CORNERS

    def _occupy(self, nodes: np.ndarray) -> None:
        is_new = np.zeros(self._site_at.shape, bool)
        is_new[nodes[..., 0], nodes[..., 1]] = True
        new = np.argwhere(is_new & (self._site_at < 0))
        self._site_at[new[:, 0], new[:, 1]] = len(self.shares) + np.arange(len(new))
        super().add(inside(new / self.SIDE))

    def _sites_of(self, cells: np.ndarray) -> np.ndarray:
        corners = self._corners(cells)
        return self._site_at[corners[..., 0], corners[..., 1]]

    def cells_at(self, shares: np.ndarray) -> np.ndarray:
        """The numbers of the cells that hold these places."""
        steps = (shares - _BELOW) / (1 - _BELOW - _ABOVE) * self.SIDE
        x, y = steps.clip(0, self.SIDE - 1).astype(int).T
        return self._cell_at[x, y]

    def around(self, shares: np.ndarray) -> np.ndarray:
        return self._sites_of(self.cells[self.cells_at(shares)])

    def beside(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Besides a cell's corners, those sites off the lattice count that are neighbours of them."""
        places, corners = super().beside(shares)
        links = self._loose_edges
        links = links[np.argsort(links[:, 0], kind="stable")]
        i, j = pairs_by_key(corners, links[:, 0])
        return np.append(places, places[i]), np.append(corners, links[j, 1])

    @property
    def _loose_edges(self) -> np.ndarray:
        """The pairs (any, 2) of a cell's corner and a site off the lattice in that cell."""
        hosts = self.around(self.shares[self._loose])
        return np.column_stack([hosts.ravel(), self._loose.repeat(4)])

    @property
    def sides(self) -> np.ndarray:
        """The pairs of sites (cells, 4, 2) along each cell's sides."""
        return self._sites_of(self.cells)[:, [[0, 1], [2, 3], [0, 2], [1, 3]]]

    @property
    def edges(self) -> np.ndarray:
        pairs = np.vstack([self.sides.reshape(-1, 2), self._loose_edges])
        keys = np.sort(pairs[:, 0] * len(self.shares) + pairs[:, 1])  # np.unique is far slower
        keys = keys[np.diff(keys, prepend=-1) > 0]
        return np.column_stack(np.divmod(keys, len(self.shares)))

    @property
    def areas(self) -> np.ndarray:
        """Each site has a quarter of each cell of which it is a corner."""
        quarters = (self.cells[:, 2] / (2 * self.SIDE)) ** 2
        return np.bincount(self._sites_of(self.cells).ravel(), quarters.repeat(4), len(self.shares))

    @property
    def members(self) -> tuple[np.ndarray, np.ndarray]:
        """Cells and sites, for each site in a cell or on its border. A pair may come twice."""
        nodes = np.argwhere(self._site_at >= 0)
        touched = (nodes[:, None] - _CORNERS).clip(0, self.SIDE - 1)
        cells = self._cell_at[touched[..., 0], touched[..., 1]].ravel()
        sites = self._site_at[nodes[:, 0], nodes[:, 1]].repeat(4)
        hosts = self.cells_at(self.shares[self._loose])
        return np.append(cells, hosts), np.append(sites, self._loose)

    @property
    def bounds(self) -> np.ndarray:
        """Each cell's (left, bottom, right, top) in the unit square, which they tile."""
        nodes = self._corners(self.cells)[:, [0, 3]].reshape(-1, 4)
        return np.where(nodes % self.SIDE == 0, nodes / self.SIDE, inside(nodes / self.SIDE))
