"""The bricked picture against its twin: the same voxels, whole in memory."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from OpenGL import GL
from scipy import ndimage

from tests.large.stores import foreign, hold_at_most, mean_levels, pyramid_of
from tests.phantoms import blob, cloud, grid, sampled, scene_of, solid
from tests.render.conftest import SIZE
from voxglow import Renderer, Scene, Set, load_scene
from voxglow.data.bundled import template
from voxglow.data.nifti import write_nifti
from voxglow.data.pyramid.levels import Level, Pyramid
from voxglow.data.readers import open_volume, read_volume
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowWarning
from voxglow.render.detail import shadows, tiers
from voxglow.render.target import Target
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.camera import Eye, orbit_eye
from voxglow.scene.edits import Supply
from voxglow.scene.model import Orbit
from voxglow.scene.transfer import Channel, ChannelTransfer, LabelTransfer

SHAPE = 130, 64, 60
NEAR = Orbit(azimuth_deg=10, elevation_deg=20, zoom=4)  # a voxel is larger than a pixel
FAR = Orbit(azimuth_deg=10, elevation_deg=20, zoom=0.3)
SHEAR = [[1, 0.1, 0], [0, 1, 0], [0, 0, -1]]


def speckle(shape=SHAPE, seed=0):
    """Fine enough that no coarser level can pass for it."""
    values = ndimage.gaussian_filter(np.random.default_rng(seed).random(shape, np.float32), 0.8)
    values = (values - values.min()) / np.ptp(values)
    values[:12] = 0  # so that all levels agree on the background
    return values


def pair(path, most_bytes=2**15):
    """The volume whole, and as a coarse level with detail."""
    with pytest.MonkeyPatch.context() as patch:
        hold_at_most(patch, most_bytes)
        bricked = open_volume(path)
    assert bricked.detail is not None
    return read_volume(path), bricked


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    path = tmp_path_factory.mktemp("speckle") / "a.zarr"
    return pair(pyramid_of(Volume(speckle(), grid(SHAPE, SHEAR, (500, 0, 0))), path), 2**16)


@pytest.fixture
def bench(shared_bench, monkeypatch):
    """Its bricks are small, so that small volumes have many."""
    monkeypatch.setattr(tiers, "_LEAST_SIDE", 16)
    shared_bench.context.make_current()
    shared_bench.pipeline.finish(Scene())
    monkeypatch.setattr(shared_bench.pipeline.refinement, "budget_bytes", 2**26)
    return shared_bench


@pytest.fixture
def fetched(monkeypatch):
    """The (level, box) of every brick that is read."""
    boxes, read = [], Pyramid.read

    def spy(self, level, wanted, *rest):
        boxes.extend((level, box) for box in wanted)
        return read(self, level, wanted, *rest)

    monkeypatch.setattr(Pyramid, "read", spy)
    return boxes


def eye_on(volume, orbit=NEAR):
    return orbit_eye(orbit, scene_bounds(scene_of(a=(volume, cloud()))), SIZE)


def picture(bench, scene, eye, method="rays"):
    """As `Renderer` draws it. Also returns in how many regions."""
    bench.pipeline.finish(scene)
    regions = [bench.draw(eye, method) for _ in bench.pipeline.in_full_detail(scene, eye, SIZE)]
    return regions[-1], len(regions)


def section(bench, scene, eye):
    bench.pipeline.finish(scene, lit=False)
    plane = replace(eye, world_from_eye=eye.world_from_eye.copy(), tangents=(-25, 25, -25, 25))
    plane.world_from_eye[:3, 3] = scene.sources["a"].volume.centre_mm + 0.123  # off voxels' faces
    for _ in bench.pipeline.in_full_detail(scene, plane, SIZE, flat=True):
        bench.pipeline.draw_section(plane, Target(bench.target.name, SIZE))
    return GL.glReadPixels(0, 0, *SIZE, GL.GL_RGB, GL.GL_FLOAT)


def assert_twins(bench, twins, settings, *edits, draw=section, most=2e-3):
    """The bricked slice is the whole one, and the coarse level alone is far from it."""
    whole, bricked = twins
    pictures = []
    for volume in (whole, bricked, replace(bricked, detail=None)):
        scene = scene_of(a=(volume, settings))
        scene.apply(*edits)
        pictures.append(draw(bench, scene, eye_on(whole)))
    assert np.abs(pictures[1] - pictures[0]).max() < most
    assert np.abs(pictures[2] - pictures[0]).max() > 5 * most


HAZE = cloud("viridis", 0.3, opacity=((0.55, 0), (0.7, 1)))


def test_with_a_tiny_cache_the_refined_picture_is_the_in_memory_one(bench, twins):
    bench.pipeline.refinement.budget_bytes = 2**20
    eye = eye_on(twins[0])
    whole, _ = picture(bench, scene_of(a=(twins[0], HAZE)), eye)
    refined, regions = picture(bench, scene_of(a=(twins[1], HAZE)), eye)
    assert regions > 2 and whole.std() > 0.02
    np.testing.assert_allclose(refined, whole, atol=2e-3)
    atlas = bench.pipeline.refinement.refiners["a"].atlas
    assert 2**19 < 4 * np.prod(atlas.texture.shape) <= 2**20


def test_another_volume_is_interleaved_and_a_plane_cuts(bench, twins):
    inner = Volume(np.ones((4, 4, 4), np.float32), grid((4, 4, 4), 4, (500, 15, 0)))
    scenes = [scene_of(a=(each, HAZE), b=(inner, cloud("red"))) for each in twins]
    for scene in scenes:
        scene.apply(Set("clip_planes.cut", {"point_mm": (500, 20, 0), "normal": (0.3, 1, 0.2)}))
    whole, _ = picture(bench, scenes[0], eye_on(twins[0]), "slices")
    assert (whole[..., 0] - whole[..., 1]).max() > 0.1  # the red block shows through
    for method in ("rays", "slices"):
        refined, _ = picture(bench, scenes[1], eye_on(twins[0]), method)
        np.testing.assert_allclose(refined, whole, atol=4e-3)


def test_a_ray_through_thousands_of_fine_voxels_goes_to_its_end(bench, tmp_path):
    rod = np.ones((8, 8, 6000), np.float32)
    rod[0] = 0
    _, bricked = pair(
        foreign(tmp_path / "a.zarr", mean_levels(rod.T, 4), chunks=2000, unit="millimeter"), 2**14
    )
    world_from_eye = np.eye(4)
    world_from_eye[:3, 3] = 5, -4, 10
    scene = scene_of(a=(bricked, cloud(extinction=2e-4)))
    eye = Eye(world_from_eye, (-0.01, 0.01, -0.01, 0.01))  # all but the middle rays leave early
    assert picture(bench, scene, eye)[0][32, 32, 0] == pytest.approx(1 - np.exp(-1.2), abs=2e-3)
    assert bench.pipeline.drawables[0].detail.voxel_mm == 1


def test_a_grey_slice_shows_what_is_transparent(bench, twins):
    hidden = cloud(opacity=((0.99, 0), (1, 1))) | {"in_slices": "gray"}
    assert_twins(bench, twins, hidden)


def test_masks_smoothing_and_cubic_voxels_leave_no_edges(bench, twins):
    mask = Volume(
        ndimage.gaussian_filter(np.pad(np.ones((8, 8, 8)), 2), 1), grid((12,) * 3, 4, (505, 0, 0))
    )
    settings = HAZE | {"smoothing_mm": 0.6, "interpolation": "cubic", "in_slices": "gray"}
    edits = Supply("m", mask), Set("layers.a.mask", "m")
    assert_twins(bench, twins, settings, *edits, most=4e-3)


def test_six_channels_at_another_time(bench, tmp_path):
    voxels = np.random.default_rng(0).integers(0, 255, (70, 20, 18, 2, 6), np.uint8)
    twins = pair(pyramid_of(Volume(voxels, np.eye(4)), tmp_path / "a.zarr"), 2**17)
    colors = "red", "green", "blue", "cyan", "magenta", "yellow"
    transfer = ChannelTransfer(channels=tuple(Channel(window=(100, 255), color=c) for c in colors))
    settings = cloud() | {"transfer": transfer}

    def second_frame(bench, scene, eye):
        section(bench, scene, eye)
        scene.apply(Set("layers.a.frame", 1))
        return section(bench, scene, eye)

    assert_twins(bench, twins, settings, draw=second_frame, most=0.02)


def test_labels_that_only_the_finest_level_has_get_their_colours(bench, tmp_path):
    ids = (np.indices((70, 40, 40)).sum(axis=0) // 30 * 7).astype(np.int32)
    ids[::2, ::2, ::2] = 2**24 + 1
    twins = pair(pyramid_of(Volume(ids, np.eye(4), modality="labels"), tmp_path / "a.zarr"), 2**16)
    assert twins[1].voxels.max() < 100
    assert_twins(bench, twins, cloud() | {"transfer": LabelTransfer()})


@pytest.fixture(scope="module")
def cortex(tmp_path_factory):
    """A piece of the template as a pyramid, and a map that lights some of it."""
    folder, piece = tmp_path_factory.mktemp("cortex"), template().voxels[20:96, 70:150, 84:156]
    z = sampled(lambda p: 9 * blob(6)(p), (20, 20, 20), 3, (12, 40, 36))
    write_nifti(folder / "z.nii", z)
    return pyramid_of(Volume(piece, np.eye(4)), folder / "a.zarr"), folder / "z.nii"


def test_a_tiny_budget_changes_neither_presets_nor_light_nor_glow(cortex, monkeypatch):
    def draw():
        scene = load_scene(cortex[0], activity=cortex[1])
        with Renderer((150, 150)) as renderer:
            picture = renderer.render(scene, "left", 20, 20).astype(int)
            return scene.state, picture, renderer._pipeline.drawables[0]

    settings, whole, plain = draw()
    monkeypatch.setenv("VOXGLOW_GPU_MIB", "3")
    monkeypatch.setattr(shadows, "_SLAB_VOXELS", 2**16)
    same_settings, refined, bricked = draw()
    assert plain.detail is None and np.prod(bricked.classified.voxels.texture.shape) <= 2**16
    assert same_settings == settings and (whole[..., 0] - whole[..., 2]).max() > 50
    assert np.abs(refined - whole).max() <= 3 and np.abs(refined - whole).mean() < 0.1


@pytest.mark.parametrize("labels", [False, True])
def test_light_comes_from_a_coarse_level_first_and_then_from_a_finer(bench, tmp_path, labels):
    voxels = (speckle() > 0.5).astype(np.uint8) if labels else speckle()
    volume = Volume(voxels, grid(SHAPE, SHEAR), modality="labels" if labels else None)
    settings = solid() | ({"transfer": LabelTransfer()} if labels else {})
    lights = []
    for each in pair(pyramid_of(volume, tmp_path / "a.zarr"), 2**16):
        scene, lights = scene_of(a=(each, settings)), lights[-1:]
        while not bench.pipeline.update(scene):
            lights += [d.light for d in bench.pipeline.drawables if d.light not in lights]
            time.sleep(0.001)
        lights.append(bench.pipeline.drawables[0].light)
    whole, first, last = (lights[n].read()[..., 3].astype(int) for n in (0, 1, -1))
    assert first.size < whole.size / 8 and whole.std() > 20
    assert np.percentile(np.abs(last - whole), 99.9) <= 1


@pytest.mark.parametrize("writer", ["voxglow", "other"])
def test_a_feature_of_the_finest_level_appears_on_approach(bench, tmp_path, fetched, writer):
    voxels = np.zeros((129, 65, 65), np.uint8)
    voxels[64, 32, 32] = 3  # which rounds to nothing in every other level
    if writer == "voxglow":
        path = pyramid_of(Volume(voxels, np.eye(4)), tmp_path / "a.zarr")
    else:
        path = foreign(tmp_path / "a.zarr", mean_levels(voxels.T, 3), chunks=64, unit="millimeter")
    whole, bricked = pair(path, 2**16)
    scene = scene_of(a=(bricked, cloud(extinction=3)))
    assert not bricked.voxels.any()
    assert picture(bench, scene, eye_on(whole, FAR))[0].max() == 0 and not fetched
    near = picture(bench, scene, eye_on(whole))[0]
    assert near[32, 32, 0] > 0.5 and np.count_nonzero(near[..., 0]) < 40
    if writer == "voxglow":  # its ranges tell what is empty
        starts = np.array([[part.start for part in box] for level, box in fetched if level == 0])
        assert np.abs(starts + 1 - (64, 32, 32)).max() == 16


def test_clipped_and_transparent_bricks_are_never_fetched(bench, twins, tmp_path, fetched):
    voxels = speckle()
    voxels[:, :32] *= 0.5  # too dim for HAZE
    whole, bricked = pair(pyramid_of(Volume(voxels, np.eye(4)), tmp_path / "a.zarr"), 2**16)
    scene = scene_of(a=(bricked, HAZE))
    scene.apply(Set("clip_planes.cut", {"point_mm": (60, 0, 0), "normal": (1, 0, 0)}))
    picture(bench, scene, eye_on(whole))
    finest = [box for level, box in fetched if level == 0]
    assert max(box[0].start for box in finest) < 60 and min(box[1].stop for box in finest) > 32
    assert min(box[0].stop for box in finest) > 17  # nor those out of sight


def test_tiers_blend_with_no_seam_where_the_cache_ends(bench, tmp_path):
    """Each level has one value of its own, so the picture shows how they are mixed."""
    levels = [
        (np.full((64 // f, 64 // f, 128 // f), value, np.float32), [f] * 3, [(f - 1) / 2] * 3)
        for f, value in ((1, 1.0), (2, 0.6), (4, 0.2))
    ]
    levels[2][0][0] = 0  # the background
    whole, bricked = pair(foreign(tmp_path / "a.zarr", levels, unit="millimeter"))
    scene, eye = scene_of(a=(bricked, cloud() | {"in_slices": "gray"})), eye_on(whole)
    bench.pipeline.refinement.budget_bytes = 18 * 4 * 18**3
    plane = replace(eye, world_from_eye=np.eye(4), tangents=(-30, 30, -30, 30))
    plane.world_from_eye[:3, 3] = whole.centre_mm + 3
    for _ in range(2):
        bench.pipeline.finish(scene)
        bench.pipeline.draw_section(plane, Target(bench.target.name, SIZE))
    grey = GL.glReadPixels(0, 0, *SIZE, GL.GL_RED, GL.GL_FLOAT).reshape(SIZE)[4:-4, 4:-4]
    assert grey.max() > 0.9 and grey.min() == pytest.approx(0.6, abs=0.01)
    assert max(np.abs(np.diff(grey, axis=axis)).max() for axis in (0, 1)) < 0.06


def test_frames_never_wait_for_the_disk_and_show_no_hole(bench, tmp_path, monkeypatch):
    whole, bricked = pair(pyramid_of(Volume(0.5 + speckle() / 2, np.eye(4)), tmp_path / "a.zarr"))
    settings, eye = cloud("gray", 0.3, opacity=((0.55, 0), (0.6, 1))), eye_on(whole)
    expected = picture(bench, scene_of(a=(whole, settings)), eye)[0]
    disk, read = threading.Event(), Level.read
    monkeypatch.setattr(Level, "read", lambda *a: disk.wait(120) and read(*a))
    monkeypatch.setattr("voxglow.render.detail.refiner._BATCH_BYTES", 2**19)
    scene, pipeline = scene_of(a=(bricked, settings)), bench.pipeline
    pipeline.finish(scene)
    frames, revision = [bench.draw(eye)], pipeline.revision
    try:
        for _ in range(20):
            assert not pipeline.update(scene)
            time.sleep(0.01)
    finally:
        disk.set()
    current = False
    while not current:
        current = pipeline.update(scene)
        if pipeline.revision != revision:
            frames, revision = [*frames, bench.draw(eye)], pipeline.revision
        time.sleep(0.002)
    assert len(frames) > 3 and min(frame[expected > 0.3].min() for frame in frames) > 0.2
    assert np.abs(frames[0] - expected).max() > 0.05 > 2e-3 > np.abs(frames[-1] - expected).max()


def test_render_waits_for_detail_and_mends_a_damaged_chunk(tmp_path, monkeypatch):
    whole, bricked = pair(pyramid_of(Volume(speckle(), np.eye(4)), tmp_path / "a.zarr"), 2**19)
    (tmp_path / "a.zarr/0/c/0/0/0").write_bytes(b"spoilt")
    with Renderer((260, 130)) as renderer:

        def draw(volume):
            scene = scene_of(a=(volume, cloud() | {"in_slices": "gray"}))
            return renderer.render_slice(scene, labels=False).astype(int)

        with pytest.warns(VoxglowWarning, match=r"chunk at voxel \(0, 0, 0\)"):
            mended = draw(bricked)
        true, coarse = draw(whole), draw(replace(bricked, detail=None))
    left, right = np.s_[10:-10, 20:120], np.s_[10:-10, 140:240]
    assert np.abs(mended - true)[right].mean() < 0.2 * np.abs(coarse - true)[right].mean()
    assert np.abs(mended - coarse)[left].mean() < 0.5 * np.abs(mended - true)[left].mean()
