import imagecodecs
import numpy as np
import PIL.Image
import PIL.ImageOps
import pytest
import rasterio
import tifffile

from markovfield import InputError
from markovfield.segmentation import Geometry, Image, read_image, write_image

RGB = np.random.default_rng(0).integers(0, 256, (6, 9, 3), dtype=np.uint8)
DEEP = RGB.astype(np.uint16) * 251


@pytest.mark.parametrize(
    "name, array",
    [
        ("a.png", RGB),
        ("a.png", DEEP[..., 0]),
        ("a.tif", RGB),
        ("a.tif", DEEP),
        ("a.TIF", DEEP[..., :2] / 7),
        ("a.tif", np.arange(3 * 5 * 7, dtype=np.int16).reshape(3, 5, 7)),
        ("a.npy", np.arange(5.0)),
    ],
)
def test_what_is_written_is_read_back(tmp_path, name, array):
    write_image(tmp_path / name, array)
    image = read_image(tmp_path / name)
    assert image.dtype == array.dtype
    assert np.array_equal(image, array)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_sixteen_bit_colour_png_keeps_its_depth(tmp_path):
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(DEEP))
    assert np.array_equal(read_image(tmp_path / "a.png"), DEEP)


def test_palette_png_gives_colours_and_transparency_a_mask(tmp_path):
    picture = PIL.Image.fromarray(RGB).quantize(5)
    picture.save(tmp_path / "a.png", transparency=2)
    image = read_image(tmp_path / "a.png")
    assert np.array_equal(image, picture.convert("RGB"))
    assert np.array_equal(image.mask, np.array(picture) != 2)


@pytest.mark.parametrize("name", ["a.jpg", "a.tif"])
def test_cmyk_gives_rgb(tmp_path, name):
    PIL.Image.new("RGB", (16, 8), (200, 40, 90)).convert("CMYK").save(tmp_path / name)
    assert np.abs(read_image(tmp_path / name).data - np.array([200, 40, 90])).max() <= 2


@pytest.mark.parametrize("name", ["a.jpg", "a.png", "a.tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied(tmp_path, name, orientation):
    exif = PIL.Image.Exif()
    exif[0x0112] = orientation
    PIL.Image.fromarray(RGB).save(tmp_path / name, exif=exif)
    with PIL.Image.open(tmp_path / name) as picture:
        assert np.array_equal(read_image(tmp_path / name), PIL.ImageOps.exif_transpose(picture))


def test_tiff_pages_make_a_volume(tmp_path):
    pages = [PIL.Image.fromarray(DEEP[..., c]) for c in range(3)]
    pages[0].save(
        tmp_path / "a.tif", save_all=True, append_images=pages[1:], compression="tiff_lzw"
    )
    for c in range(3):
        tifffile.imwrite(tmp_path / "b.tif", DEEP[..., c], append=True)
    for name in "a.tif", "b.tif":
        image = read_image(tmp_path / name)
        assert np.array_equal(image, np.moveaxis(DEEP, -1, 0))
        assert image.channel_axis is None


def test_tiff_photometrics(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", RGB[..., 0], photometric="miniswhite")
    assert np.array_equal(read_image(tmp_path / "a.tif"), 255 - RGB[..., 0])
    tifffile.imwrite(tmp_path / "a.tif", np.moveaxis(RGB, -1, 0), photometric="rgb", planarconfig=2)
    assert np.array_equal(read_image(tmp_path / "a.tif"), RGB)
    picture = PIL.Image.fromarray(RGB).quantize(5)
    picture.save(tmp_path / "a.tif")
    assert np.array_equal(read_image(tmp_path / "a.tif"), picture.convert("RGB"))
    PIL.Image.fromarray(np.dstack([RGB, RGB[..., :1] // 128 * 255])).save(tmp_path / "a.tif")
    assert np.array_equal(read_image(tmp_path / "a.tif").mask, RGB[..., 0] >= 128)


def test_imagej_calibration_survives(tmp_path):
    volume = np.arange(4 * 5 * 6 * 2, dtype=np.float32).reshape(4, 5, 6, 2)
    write_image(tmp_path / "a.tif", Image(volume, geometry=Geometry((2.0, 0.5, 0.25), "\u00b5m")))
    image = read_image(tmp_path / "a.tif")
    assert np.array_equal(image, volume)
    assert (image.geometry.spacing, image.geometry.unit) == ((2.0, 0.5, 0.25), "\u00b5m")


def test_ome_spacing_and_a_near_infrared_band(tmp_path):
    sizes = {"axes": "ZYX", "PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 2}
    tifffile.imwrite(tmp_path / "a.ome.tif", np.zeros((5, 6, 7), np.uint8), metadata=sizes)
    assert read_image(tmp_path / "a.ome.tif").geometry.spacing == (2, 0.2, 0.1)
    bands = np.dstack([RGB, RGB[..., 0] // 64])
    write_image(tmp_path / "a.tif", Image(bands, geometry=Geometry(transform=(2, 0, 0, 0, -2, 0))))
    image = read_image(tmp_path / "a.tif")
    assert np.array_equal(image, bands)
    assert image.mask is None


def test_geotiff_has_true_values_nodata_and_georeference(tmp_path):
    transform = rasterio.Affine(30, 0, 5e5, 0, -20, 4e6)
    stored = DEEP.astype(np.int16)
    stored[0, 1, 2] = -9999
    profile = {"height": 6, "width": 9, "count": 3, "dtype": "int16", "nodata": -9999}
    with rasterio.open(
        tmp_path / "a.tif", "w", crs="EPSG:32618", transform=transform, **profile
    ) as f:
        f.write(np.moveaxis(stored, -1, 0))
        f.scales, f.offsets = [0.5] * 3, [10] * 3
    image = read_image(tmp_path / "a.tif")
    assert np.array_equal(image, stored * 0.5 + 10)
    assert np.argwhere(~image.mask).tolist() == [[0, 1]]
    assert image.geometry.spacing == (20, 30)
    write_image(tmp_path / "b.tif", image)
    with rasterio.open(tmp_path / "b.tif") as copy:
        assert (copy.crs.to_epsg(), copy.transform) == (32618, transform)
    assert np.array_equal(read_image(tmp_path / "b.tif").mask, image.mask)


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.npy", "a.jpg"])
def test_damaged_and_missing_files_are_refused(tmp_path, name):
    with pytest.raises(InputError, match="No such file"):
        read_image(tmp_path / name)
    write_image(tmp_path / name, np.tile(RGB, (9, 9, 1)))
    whole = (tmp_path / name).read_bytes()
    for length in 0, 5, len(whole) // 2:
        (tmp_path / name).write_bytes(whole[:length])
        with pytest.raises(InputError, match=name):
            read_image(tmp_path / name)


@pytest.mark.parametrize("name, array", [("a.png", RGB / 2), ("a.xyz", RGB), ("a.tif", np.ones(4))])
def test_a_format_that_would_lose_data_is_refused(tmp_path, name, array):
    with pytest.raises(InputError, match=name):
        write_image(tmp_path / name, array)
