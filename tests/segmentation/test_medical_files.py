import nibabel
import numpy as np
import pydicom
import pytest

from markovfield import InputError
from markovfield.segmentation import PottsMixture, read_image

STORED = np.kron([[[10, 200]], [[200, 10]]], np.ones((3, 7, 4))).astype(np.int16)
AFFINE = np.array([[0, -2, 0, 90], [1, 0, 0, -120], [0, 0, 4, -70], [0, 0, 0, 1.0]])


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_nifti_has_true_values_and_keeps_its_affine(cli, name):
    file = nibabel.Nifti1Image(STORED, AFFINE)
    file.header.set_slope_inter(0.5, -3)
    file.set_sform(AFFINE, "mni")
    nibabel.save(file, name)
    image = read_image(name)
    assert np.array_equal(image, STORED * 0.5 - 3)
    assert image.geometry.spacing == (1, 2, 4)

    status, out, _ = cli(
        "segment",
        name,
        "--classes",
        2,
        "-o",
        f"l{name}",
        "--probabilities",
        f"p{name}",
        "--plot",
        "a.png",
    )
    assert status == 0
    assert "mm^3" in out
    assert str(STORED.size // 2 * 8) in out
    labels, probabilities = nibabel.load(f"l{name}"), nibabel.load(f"p{name}")
    assert np.array_equal(labels.dataobj, 1 + (STORED > 10))
    assert probabilities.shape == (*STORED.shape, 2)
    for written in labels, probabilities:
        assert np.array_equal(written.affine, AFFINE)
        assert written.header["sform_code"] == 4


def test_a_thin_nifti_volume_is_not_taken_for_colour(tmp_path):
    nibabel.save(nibabel.Nifti1Image(STORED[..., 3:6], AFFINE), tmp_path / "a.nii")
    assert PottsMixture(2).fit(read_image(tmp_path / "a.nii")).labels.shape == (6, 7, 3)


def test_a_mask_on_another_grid_is_refused(tmp_path):
    for name, affine in ("a.nii", AFFINE), ("m.nii", AFFINE * [-1, 1, 1, 1]):
        nibabel.save(nibabel.Nifti1Image(STORED, affine), tmp_path / name)
    with pytest.raises(InputError, match="affine"):
        PottsMixture(2).fit(read_image(tmp_path / "a.nii"), read_image(tmp_path / "m.nii"))


def test_dicom_padding_is_left_out(tmp_path):
    write_slice(tmp_path / "a", 0)
    dataset = pydicom.dcmread(tmp_path / "a")
    dataset.add_new("PixelPaddingValue", "SS", 10)
    dataset.save_as(tmp_path / "a")
    assert np.array_equal(read_image(tmp_path / "a").mask, STORED[0] != 10)


def write_slice(path, k, series="1.2.3"):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SeriesInstanceUID = pydicom.uid.CTImageStorage, series
    dataset.set_pixel_data(STORED[k] + np.int16(k), "MONOCHROME2", 16)
    dataset.RescaleSlope, dataset.RescaleIntercept = 1 + k, -1000
    dataset.PixelSpacing, dataset.SliceThickness = [0.5, 0.75], 1
    dataset.ImageOrientationPatient = [1, 0, 0, 0, 1, 0]
    dataset.ImagePositionPatient = [-10, -20, 30 + 2.5 * k]
    dataset.save_as(path, enforce_file_format=True)


def test_a_dicom_series_is_sorted_rescaled_and_placed(tmp_path):
    for name, k in zip("abcdef", [3, 0, 5, 1, 4, 2], strict=True):
        write_slice(tmp_path / name, k)
    (tmp_path / "notes.txt").write_text("not an image")
    image, k = read_image(tmp_path), np.arange(6)[:, None, None]
    assert np.array_equal(image, (STORED + k) * (1 + k) - 1000)
    assert image.geometry.spacing == (2.5, 0.5, 0.75)
    # Slice 2, row 4, column 6 lies at LPS (-10 + 6 * 0.75, -20 + 4 * 0.5, 35).
    assert (image.geometry.affine @ [2, 4, 6, 1]).tolist() == [5.5, 18, 35, 1]
    assert read_image(tmp_path / "b").geometry.spacing == (0.5, 0.75)

    write_slice(tmp_path / "g", 0)
    with pytest.raises(InputError, match="one position"):
        read_image(tmp_path)
    write_slice(tmp_path / "g", 0, series="1.2.4")
    with pytest.raises(InputError, match="2 DICOM series"):
        read_image(tmp_path)


def test_the_compressed_ct_slice(data):
    image = read_image(data / "images/ct_abdomen.dcm")
    assert np.array_equal(image, read_image(data / "images/ct_abdomen_hu.tif"))
    assert image.geometry.spacing == pytest.approx((0.859, 0.859), abs=1e-3)
