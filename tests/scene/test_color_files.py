"""Other programs' colour tables, as `--colors` takes them."""

from dataclasses import replace

import numpy as np
import pytest

from tests.phantoms import block, cloud, scene_of
from voxglow.errors import VoxglowError, VoxglowWarning
from voxglow.scene.color_choice import chosen_color_edits
from voxglow.scene.colors import color_table, linear_from_srgb
from voxglow.scene.probing import readings
from voxglow.scene.transfer import Channel, ChannelTransfer, Label, LabelTransfer

FREESURFER = (
    "#No. Label Name:   R   G   B   A\n\n"
    "0  Unknown  0 0 0 0\n2  Left-Cortex  255 102 0 0\n1035  Aire-été  0 51 255 0  # checked\n"
)
SLICER = (
    "LabelValue,Name,Color_R,Color_G,Color_B\n2,Left cortex,255,102,0\n1035,Aire été,0,51,255\n"
)
SNAP = '# ITK-SnAP\n 2 255 102 0 1.00 1 1 "Area 17"\n 1035 0 51 255 1 1 0 "Aire été"\n'
FSL = "2 1.0 0.4 0 Left cortex\n1035 0 0.2 1 Aire été 2\n"
LABELS = {
    "freesurfer": FREESURFER,
    "a title": "Atlas 2, left side\n" + FREESURFER.replace("#No.", "No.;").partition("\n")[2],
    "slicer's text": "# Color table file\n2 cortex 255 102 0 255\n1035 aire 2 été 0 51 255 255\n",
    "slicer's csv": SLICER,
    "semicolons and capitals": "Atlas\n;;\n" + SLICER.upper().replace(",", ";") + ";;;;\n",
    "any heading for the label": SLICER.replace("LabelValue", "Région"),
    "another order": "b\tg\tr\tid\n0\t102\t255\t2\n255\t51\t0\t1035\n",
    "itk-snap": SNAP,
    "fsl": FSL,
    "decimal commas": FSL.replace(".", ","),
    "bids": "index\tname\tcolor\n2\tLeft cortex\t#FF6600\n1035\tщит\t#0033ff\n",
}
NAMES = {
    **dict.fromkeys(("freesurfer", "a title"), "Aire-été"),
    **dict.fromkeys(("fsl", "decimal commas"), "Aire été 2"),
    "slicer's text": "aire 2 été",
    "semicolons and capitals": "AIRE ÉTÉ",
    "another order": "",
    "bids": "щит",
}
STOPS = np.array([[0, 0, 51], [255, 102, 0], [255, 255, 204]])
MAPS = {
    "shares": "0 0 0.2\n1 0.4 0\n1 1 0.8\n",
    "decimal commas": "0;0;0,2\n1;0,4;0\n1;1;0,8\n",
    "bytes": "0,0,51\n255,102,0\n255,255,204\n",
    "imagej": "Index\tRed\tGreen\tBlue\n0\t0\t0\t51\n1\t255\t102\t0\n2\t255\t255\t204\n",
    "uneven places": "-10 0 0 0.2\n-5 0.5 0.2 0.1\n0 1 0.4 0\n10 1 1 0.8\n",
}


@pytest.fixture
def transfer(tmp_path):
    def transfer(layer, content, choice="{}"):
        (file := tmp_path / "Ma table.LUT").write_bytes(content)
        two = replace(block(), voxels=np.ones((2, 2, 2, 1, 2)))
        scene = scene_of(
            atlas=(block(), {"transfer": LabelTransfer()}),
            scan=(block(), cloud()),
            cells=(two, {"transfer": ChannelTransfer(channels=(Channel(window=(0, 1)),) * 2)}),
        )
        scene.apply(*chosen_color_edits(scene, layer, choice.format(file)))
        return scene.state.layers[layer].transfer

    return transfer


def assert_runs_through_the_stops(name):
    at = np.linspace(0, 1, 1024)
    expected = np.transpose([np.interp(at, [0, 0.5, 1], part) for part in STOPS.T / 255])
    np.testing.assert_allclose(color_table(name), linear_from_srgb(expected), atol=0.012)


@pytest.mark.filterwarnings("ignore:.*UTF-8")
@pytest.mark.parametrize("style", LABELS)
def test_labels(transfer, style):
    name = NAMES.get(style, "Aire été")
    expected = {"2": ("#ff6600", 1), "1035": ("#0033ff", 1)}
    legacy = "cp1251" if style == "bids" else "cp1252"
    for encoding, end in ("utf-8-sig", "\n"), ("utf-16", "\r\n"), (legacy, "\r"):
        labels = transfer("atlas", LABELS[style].replace("\n", end).encode(encoding)).labels
        assert {key: (it.color, it.opacity) for key, it in labels.items()} == expected
        assert labels["1035"].name == ("" if encoding == "cp1251" else name)


def test_names_in_an_unknown_code_page_are_left_out_with_a_note(transfer, monkeypatch):
    content = LABELS["bids"].encode("cp1251")
    with pytest.warns(VoxglowWarning, match="line 3: .* VOXGLOW_ENCODING.* get no names"):
        transfer("atlas", content)
    monkeypatch.setenv("VOXGLOW_ENCODING", "cp1251")
    assert transfer("atlas", content).labels["1035"].name == "щит"


def test_a_table_of_names_alone_keeps_the_automatic_colours_and_the_probe_reads_it(transfer):
    table = f"index\tname\tabbreviation\n2\tLeft cortex\tLC\n3\t{'x' * 300}\tX\n"
    chosen = transfer("atlas", table.encode())
    assert chosen.labels == {"2": Label(name="Left cortex"), "3": Label(name="x" * 200)}
    for value, text in (2.0, "2 Left cortex"), (7.0, "7"), (np.nan, "nan"):
        scene = scene_of(atlas=(replace(block(value), modality="labels"), {"transfer": chosen}))
        assert readings(scene, np.zeros(3))[0].text == text


@pytest.mark.parametrize(
    ("text", "opacities"),
    [
        ("1 a 9 9 9 255\n2 b 9 9 9 51\n3 c 9 9 9 0\n", [1, 0.2, 0]),
        ("1 a 9 9 9 0\n2 b 9 9 9 51\n3 c 9 9 9 0\n", [1, 0.8, 1]),
        ('1 9 9 9 0.2 1 1 "a"\n2 9 9 9 1 0 1 "b"\n', [0.2, 0]),
    ],
    ids=["slicer", "freesurfer", "itk-snap"],
)
def test_opacity(transfer, text, opacities):
    assert [it.opacity for it in transfer("atlas", text.encode()).labels.values()] == opacities


@pytest.mark.parametrize("style", MAPS)
def test_maps(transfer, style):
    assert_runs_through_the_stops(transfer("scan", MAPS[style].encode()).colors)


def test_binary_maps_maps_for_channels_and_maps_by_name(transfer):
    ramps = [np.interp(range(256), [0, 127.5, 255], part) for part in STOPS.T]
    raw = np.rint(ramps).astype(np.uint8).tobytes()
    for content in raw, b"ICOL".ljust(32, b"\0") + raw:
        assert_runs_through_the_stops(transfer("scan", content).colors)
    first, second = transfer("cells", raw, "red+{}").channels
    assert first.color == "red"
    assert_runs_through_the_stops(second.color)
    assert_runs_through_the_stops(transfer("scan", b"", "#000033+rgb(255, 102, 0)+#ffc").colors)


@pytest.mark.parametrize(
    ("layer", "text", "cause"),
    [
        ("atlas", FREESURFER.replace("255 102", "256 102"), "line 4: the red '256' is not from 0"),
        ("atlas", FSL.replace("0.4", "4"), "line 1: the green '4' is not from 0 to 1"),
        ("atlas", FREESURFER.replace("102 0 0", "102 0"), "line 4: .* 5 values for 6 columns"),
        ("atlas", FREESURFER.replace("1035", "2"), "line 5: the index '2' has a row already"),
        ("atlas", SLICER.replace("1035", "1.000"), "line 3: the index '1.000' is no label"),
        ("atlas", SLICER.replace("\n2,", "\n#DIV/0!,"), "line 2: the index '#DIV/0!' is not"),
        ("atlas", "index\tcolor\n1\treddish\n", "line 2: the color 'reddish' is no colour"),
        ("atlas", "index\tsize\n1\tA\n", "0 rows of colours"),
        ("scan", "0 0 0\nO.5 0 0\n1 1 1\n", "line 2: the red 'O.5' is not a number"),
        ("scan", FREESURFER, "Add --presets labels"),
    ],
)
def test_faults_are_named(transfer, layer, text, cause):
    with pytest.raises(VoxglowError, match=f"table.LUT.*{cause}"):
        transfer(layer, text.encode())
