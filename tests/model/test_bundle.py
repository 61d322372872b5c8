import contextlib
import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online import Decoder, InputError, load_model, save_model
from bci_online.base import limits
from bci_online.model import bundle, format3
from bci_online.model.parts import HOLD
from bci_online.numerics.geometry import triangle_size
from tests.support.signals import of

FIXTURES = Path(__file__).parents[1] / "fixtures"
FORMAT_1 = FIXTURES / "format1-default.bci"


def rewritten(path, change, original=FORMAT_1):
    """The fixture after `change(manifest, members)`, with checksums that fit, as a careful forger would leave it."""
    with zipfile.ZipFile(original) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members.pop("manifest.json"))
    change(manifest, members)
    manifest["checksums"] = {name: bundle._digest(content) for name, content in members.items()}
    manifest["checksums"]["manifest.json"] = bundle._manifest_digest(manifest)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in ({"manifest.json": json.dumps(manifest)} | members).items():
            archive.writestr(name, content)
    return path


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def claiming(shape):
    np.lib.format.write_array_header_1_0(
        buffer := io.BytesIO(), {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    return buffer.getvalue()


@pytest.mark.parametrize("recipe", ["default", "paper"])
def test_format_1_opens_and_gives_much_the_same_scores(recipe):
    """These files are a promise to users: never regenerate them."""
    with np.load(FIXTURES / "format1-simulated.npz") as stored:
        messages = Decoder(load_model(FIXTURES / f"format1-{recipe}.bci")).push(stored["signal"])
        scores = np.array([m["p_right"] for m in of(messages, "score")], float)
        settled = slice(60, None)  # re-centring takes three seconds
        assert np.corrcoef(scores[settled], stored[f"{recipe}_scores"][settled, 0])[0, 1] > 0.8


@pytest.mark.parametrize(("version", "each"), [(2, 6), (3, 12)])
def test_later_formats_open_whole_decode_as_they_did_and_go_on_learning(version, each):
    """Three tasks and cued rest of the simulated person. These files are never regenerated either."""
    model = load_model(path := FIXTURES / f"format{version}.bci")
    assert (model.tasks, model.usable, len(model.record.labels)) == (["left", "right", "feet"], True, 4 * each)
    assert bool(model.manifest.contrast) == (version == 3)
    with zipfile.ZipFile(path) as archive:
        arrays = {name.replace("phase_", ""): values for name, values in model.named_arrays().items()}
        for name in set(archive.namelist()) - {"manifest.json"}:
            was, now = np.load(archive.open(name)), arrays[name.removesuffix(".npy")]
            if name == "record.heads.npy":
                now = model.record.heads
            np.testing.assert_array_equal(now if now.ndim == was.ndim else now[HOLD], was)
    with np.load(FIXTURES / f"format{version}-simulated.npz") as stored:
        decoder = Decoder(model, adapt=False, learn=True)
        scores = [[*m["p"].values(), m["p_active"]] for m in of(decoder.push(stored["signal"]), "score")]
        np.testing.assert_allclose(scores, stored["scores"], atol=1e-4)
        decoder.cue("feet")
        decoder.push(np.tile(stored["signal"], (2, 1)))
    assert decoder.model.statistics.trials[:, 2].tolist() == [1, each + 1, 1]
    assert decoder.model.manifest.scores.trials == {"left": each, "right": each, "feet": each + 1}


def test_format_4_opens_and_scores_a_whole_trial_as_it_did():
    """Three tasks and cued rest of the simulated person. These files are never regenerated."""
    decoder = Decoder(load_model(FIXTURES / "format4.bci"), adapt=False)
    with np.load(FIXTURES / "format4-simulated.npz") as stored:
        messages = decoder.push(stored["signal"][:250])
        decoder.cue("feet")
        messages += decoder.push(stored["signal"][250:])
        scores = [[*m["p"].values(), m["p_active"]] for m in of(messages, "score")]
        np.testing.assert_allclose(scores, stored["scores"], atol=1e-4)
        np.testing.assert_allclose(list(of(messages, "trial")[0]["p"].values()), stored["trial"], atol=1e-4)


def test_a_model_that_did_not_follow_idling_gets_the_threshold_that_goes_with_it():
    for version, share in ((2, format3.CAUTIOUS_SHARE), (3, 1)):
        with zipfile.ZipFile(path := FIXTURES / f"format{version}.bci") as archive:
            stored = json.loads(archive.read("manifest.json"))["commands"]["threshold"]
        assert load_model(path).manifest.commands.threshold == share * stored


def test_the_largest_model_fits_a_bundle_with_its_learning_state():
    n_features = triangle_size(limits.TANGENT_CHANNELS)
    products, experts = triangle_size(n_features), 3 * (limits.VIEWS + 4) * 5 * n_features
    assert 8 * limits.BANDS * (products + experts) < 0.8 * limits.BUNDLE_BYTES


def test_saving_keeps_the_previous_model_and_gives_the_same_bytes(tmp_path):
    path = tmp_path / "model.bci"
    path.write_bytes(b"earlier")
    kept = [save_model(load_model(FORMAT_1), path) for _ in range(2)]
    assert [file.read_bytes() for file in kept] == [b"earlier", path.read_bytes()]
    assert load_model(path).manifest == load_model(FORMAT_1).manifest


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
@pytest.mark.parametrize(
    ("trouble", "said"),
    [
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))", "Nothing was replaced"),
        ("os.fsync = lambda _: os.kill(os.getpid(), 9)", ""),
    ],
)
def test_a_full_disk_or_a_kill_leaves_the_previous_model(tmp_path, trouble, said):
    path = tmp_path / "model.bci"
    path.write_bytes(b"earlier")
    code = f"import os, resource, sys, bci_online as b; {trouble}; b.save_model(b.load_model(sys.argv[1]), sys.argv[2])"
    done = subprocess.run([sys.executable, "-c", code, FORMAT_1, path], capture_output=True, text=True)
    assert done.returncode != 0
    assert said in done.stderr
    assert path.read_bytes() == b"earlier"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda manifest, _: manifest.update(format_version=5), "newer"),
        (lambda manifest, _: manifest["channels"].pop(), "inconsistent"),
        (lambda manifest, _: manifest.update(rate=1e9), "rate"),
        (lambda manifest, _: manifest["timing"].update(window_s=3600), "window_s"),
        (lambda _, members: members.pop("kernels.npy"), "no kernels.npy"),
        (lambda _, members: members.update({"kernels.npy": claiming((10**6, 10**6))}), "claims"),
        (lambda _, members: members.update({"kernels.npy": npy(np.array([print], object))}), "claims"),
        (lambda _, members: members.update({"bias.npy": npy(np.array([np.nan, 0]))}), "not finite"),
        (lambda _, members: members.update({"kernel_sos.npy": npy(np.array([[1.0, 0, 0, 1, 0, 2]]))}), "stable"),
        (lambda _, members: members.update({"kernels.npy": bytes(260 * 2**20)}), "unpacks to"),
    ],
)
def test_a_bad_bundle_is_refused_with_the_reason(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load_model(rewritten(tmp_path / "bad.bci", change))


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
@pytest.mark.parametrize("member", [lambda: bytes(300 * 2**20), lambda: claiming((10**5, 10**5))])
def test_huge_claims_are_refused_under_a_memory_cap(tmp_path, member):
    path = rewritten(tmp_path / "huge.bci", lambda _, members: members.update({"kernels.npy": member()}))
    code = (
        "import psutil, resource, sys; from bci_online import load_model\n"
        "resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 50 * 2**20,) * 2)\n"
        "load_model(sys.argv[1])"
    )
    done = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)
    assert "InputError" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize("name", ["manifest.json", "bias.npy"])
def test_an_altered_member_fails_its_checksum(tmp_path, name):
    with zipfile.ZipFile(FORMAT_1) as source, zipfile.ZipFile(tmp_path / "bad.bci", "w") as target:
        for member in source.namelist():
            content = source.read(member)
            altered = npy(np.ones(2)) if name == "bias.npy" else content.replace(b'"C3"', b'"T7"')
            target.writestr(member, altered if member == name else content)
    with pytest.raises(InputError, match=f"{name} fails its checksum"):
        load_model(tmp_path / "bad.bci")


@settings(max_examples=200)
@given(where=st.floats(0, 1, exclude_max=True), patch=st.binary(max_size=4), cut=st.booleans())
def test_damaged_bytes_give_a_refusal_or_the_same_model(tmp_path, where, patch, cut):
    content = FORMAT_1.read_bytes()
    at = int(where * len(content))
    (tmp_path / "m.bci").write_bytes(content[:at] + patch + (b"" if cut else content[at + len(patch) :]))
    with contextlib.suppress(InputError):
        np.testing.assert_equal(load_model(tmp_path / "m.bci").named_arrays(), load_model(FORMAT_1).named_arrays())


@settings(max_examples=200)
@given(data=st.data(), original=st.sampled_from([FORMAT_1, FIXTURES / "format2.bci"]))
@pytest.mark.slow
def test_forged_contents_give_a_refusal_or_valid_messages(tmp_path, data, original):
    def change(manifest, members):
        if data.draw(st.booleans()):
            section = data.draw(st.sampled_from([manifest, manifest["timing"], manifest["commands"]]))
            values = st.none() | st.floats() | st.integers() | st.text(max_size=3) | st.lists(st.text(max_size=2))
            section[data.draw(st.sampled_from(sorted(section)))] = data.draw(values)
        else:
            name = data.draw(st.sampled_from(sorted(members)))
            members[name] = npy(np.load(io.BytesIO(members[name])) * data.draw(st.sampled_from([0, -1, 1e-200, 1e20])))

    with np.load(FIXTURES / "format1-simulated.npz") as stored, contextlib.suppress(InputError):
        messages = Decoder(load_model(rewritten(tmp_path / "m.bci", change, original))).push(stored["signal"][:1000])
        assert json.loads(json.dumps(messages, allow_nan=False)) == messages
