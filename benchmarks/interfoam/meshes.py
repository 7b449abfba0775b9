"""interFoam's meshes: a graded block, a body snapped out of one, and layers of prisms that fit upright columns."""

from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree, Voronoi

from benchmarks.interfoam.openfoam import File

# The types of the tank's sides, in the order -x, +x, -y, +y, -z, +z.
HALF_TANK = {"upstream": "patch", "downstream": "patch", "near": "symmetryPlane", "far": "wall"}
HALF_TANK |= {"seabed": "wall", "top": "patch"}
_BLOCK_FACES = [(0, 4, 7, 3), (1, 2, 6, 5), (0, 1, 5, 4), (3, 7, 6, 2), (0, 3, 2, 1), (4, 5, 6, 7)]


def graded(stations, growth, *stretches):
    """Cell edges that include the stations. Each stretch is (low, high, size), and cells grow away from it."""
    edges = [stations[:1]]
    for start, end in pairwise(stations):
        x = np.linspace(start, end, 20_001)
        size = np.min([size + growth * np.abs(x - np.clip(x, low, high)) for low, high, size in stretches], axis=0)
        count = np.append(0, np.cumsum(np.diff(x) * 2 / (size[1:] + size[:-1])))
        edges.append(np.interp(np.linspace(0, count[-1], max(round(count[-1]), 1) + 1)[1:], count, x))
    return np.concatenate(edges)


def middles(edges):
    return (edges[1:] + edges[:-1]) / 2


def block(edges, sides):
    """The files of one block with these cell edges in x, y and z."""
    x, y, z = (e[[0, -1]] for e in edges)
    corners = [(x[i], y[j], z[k]) for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    grading = [[(size, 1, 1) for size in np.diff(e)] for e in edges]
    faces = zip(sides.items(), _BLOCK_FACES, strict=True)
    boundary = [part for (name, kind), face in faces for part in (name, {"type": kind, "faces": [face]})]
    hexahedron = ["hex", list(range(8)), [len(e) - 1 for e in edges], "simpleGrading", grading]
    return {"system/blockMeshDict": {"vertices": corners, "blocks": hexahedron, "boundary": boundary}}


def snapped(shape, inside):
    """The file that cuts the body `hull` out of the block, and moves the cells' corners onto it."""
    quality = {
        "maxNonOrtho": 65,
        "maxBoundarySkewness": 20,
        "maxInternalSkewness": 4,
        "maxConcave": 80,
        "minVol": 1e-15,
        "minTetQuality": 1e-15,
        "minArea": -1,
        "minTwist": 0.02,
        "minDeterminant": 0.001,
        "minFaceWeight": 0.05,
        "minVolRatio": 0.01,
        "minTriangleTwist": -1,
        "nSmoothScale": 4,
        "errorReduction": 0.75,
    }
    controls = {
        "castellatedMesh": True,
        "snap": True,
        "addLayers": False,
        "geometry": {"hull": shape},
        "castellatedMeshControls": {
            "maxLocalCells": 10**8,
            "maxGlobalCells": 10**8,
            "minRefinementCells": 0,
            "nCellsBetweenLevels": 1,
            "features": [],
            "refinementSurfaces": {"hull": {"level": (0, 0)}},
            "resolveFeatureAngle": 30,
            "refinementRegions": {},
            "locationInMesh": inside,
            "allowFreeStandingZoneFaces": False,
        },
        "snapControls": {
            "nSmoothPatch": 3,
            "tolerance": 2,
            "nSolveIter": 30,
            "nRelaxIter": 5,
            "nFeatureSnapIter": 10,
            "implicitFeatureSnap": True,
            "explicitFeatureSnap": False,
        },
        "addLayersControls": {"layers": {}, "relativeSizes": True},
        "meshQualityControls": quality,
        "mergeTolerance": 1e-6,
    }
    return {"system/snappyHexMeshDict": controls}


def ring(radius, count):
    """(count, 2) points round the origin, in mirror pairs about y = 0."""
    angle = 2 * np.pi * (np.arange(count) + 0.5) / count
    return radius * np.column_stack([np.cos(angle), np.sin(angle)])


def polar_seeds(radii, count, size, growth, reach):
    """Seeds of a polar grid round a column, and the radial size of the cell of each.

    Each of the `radii` lies midway between two rings `size` apart, so that the cells' faces form a polygon of `count`
    sides there, with the circle's area. Towards the axis the rings have fewer cells.
    """
    radii = np.array(radii) * np.sqrt(np.pi / count / np.tan(np.pi / count))
    size = min(size, 0.7 * radii[0])
    stations = [0.0, *(r + side * size / 2 for r in radii for side in (-1, 1)), reach]
    levels = graded(stations, growth, *((r, r, size) for r in radii))
    seeds, sizes = [], []
    for level, across in zip(levels[1:], np.diff(levels), strict=True):
        own = count if level > radii[0] - size else min(count, 2 * max(round(np.pi * level / across), 2))
        seeds.append(ring(level, own))
        sizes.append(np.full(own, across))
    if levels[1] > 0.6 * (levels[2] - levels[1]):
        seeds.append(ring(0.3 * levels[1], 2))
        sizes.append(np.full(2, levels[1]))
    return np.concatenate(seeds), np.concatenate(sizes)


def _voronoi(seeds, low, high):
    """The seeds' cells in a rectangle: the vertices, each cell's in anticlockwise order, and the edges.

    An edge is (from, to, the cell on its left, that on its right). Side s of the rectangle counts as cell -1 - s.
    """
    count, images = len(seeds), [seeds]
    for d in (0, 1):
        images += [np.where(np.arange(2) == d, 2 * wall[d] - seeds, seeds) for wall in (low, high)]
    diagram = Voronoi(np.concatenate(images))
    vertices = diagram.vertices
    # Four cells that meet in a point may have been given two vertices there.
    twins = KDTree(vertices).query_pairs(1e-4, output_type="ndarray")
    groups = connected_components(coo_array((np.ones(len(twins)), twins.T), (len(vertices),) * 2), directed=False)[1]
    same = np.unique(groups, return_index=True)[1][groups]
    edges, corners = [], [set() for _ in seeds]
    for (left, right), ends in zip(np.sort(diagram.ridge_points), diagram.ridge_vertices, strict=True):
        a, b = same[ends]
        if left < count and a != b:
            (ax, ay), (bx, by) = vertices[[a, b]] - seeds[left]
            edges.append(
                (*((a, b) if ax * by > ay * bx else (b, a)), left, right if right < count else -(right // count))
            )
            for cell in (left, right)[: 1 + (right < count)]:
                corners[cell] |= {a, b}
    polygons = [
        sorted(own, key=lambda v, seed=seed: np.arctan2(*(vertices[v] - seed)[::-1]))
        for own, seed in zip(corners, seeds, strict=True)
    ]
    return vertices, polygons, edges


def prisms(seeds, low, high, z, solid, displace=None):
    """The files of a half tank in layers of prisms, and the (cells, 3) seeds of its cells.

    In plan the cells are the Voronoi cells of the seeds, so the mesh is close to orthogonal, and a column's edges
    stay sharp.

    Args:
        low, high: the corners of the tank in plan.
        z: the levels between the layers.
        solid: whether each of (..., 3) points is inside the hull.
        displace: moves the (n, 3) points of the finished mesh.
    """
    seeds = seeds[((seeds > low) & (seeds < high)).all(axis=1)]
    seeds = seeds[np.lexsort(seeds.T[::-1])]
    vertices, polygons, edges = _voronoi(seeds, low, high)
    layers, patches = len(z) - 1, HALF_TANK | {"hull": "wall"}
    centers = np.stack(np.broadcast_arrays(seeds[:, :1], seeds[:, 1:], middles(z)), axis=-1)
    fluid = ~solid(centers)
    # Beyond patch p lies cell -1 - p.
    number = np.where(fluid, np.cumsum(fluid).reshape(fluid.shape) - 1, -len(patches)).tolist()
    faces = []

    def add(corners, behind, ahead):
        if behind < 0 or 0 <= ahead < behind:
            corners, behind, ahead = corners[::-1], ahead, behind
        if behind >= 0:
            faces.append((max(-ahead, 0), behind, ahead, [int(v) * len(z) + k for v, k in corners]))

    for a, b, left, right in edges:
        for k in range(layers):
            add([(a, k), (b, k), (b, k + 1), (a, k + 1)], number[left][k], number[right][k] if right >= 0 else right)
    for polygon, column in zip(polygons, number, strict=True):
        for k, (below, above) in enumerate(pairwise([-5, *column, -6])):
            add([(v, k) for v in polygon], below, above)
    group, owner, neighbour, corners = zip(*sorted(faces), strict=True)
    used = np.unique(np.concatenate(corners))
    renumbered = dict(zip(used.tolist(), range(len(used)), strict=True))
    points = np.column_stack([vertices[used // len(z)].round(8), z[used % len(z)]])
    starts = np.searchsorted(group, np.arange(1, len(patches) + 2))
    boundary = []
    for (name, kind), (start, end) in zip(patches.items(), pairwise(starts), strict=True):
        boundary += [name, {"type": kind, "nFaces": end - start, "startFace": start}]
    files = {
        "points": File("vectorField", (displace(points) if displace else points).tolist()),
        "faces": File("faceList", [[renumbered[v] for v in face] for face in corners]),
        "owner": File("labelList", owner),
        "neighbour": File("labelList", neighbour[: starts[0]]),
        "boundary": File("polyBoundaryMesh", boundary),
    }
    return {f"constant/polyMesh/{name}": file for name, file in files.items()}, centers[fluid]
