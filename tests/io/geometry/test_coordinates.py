import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoplan.io.geometry.angles import parse_angle, parse_pair
from geoplan.io.geometry.gridref import parse_grid_reference, parse_irish_grid_reference

# As printed on the maps, from the south row up.
IRISH_SQUARES = ["VWXYZ", "QRSTU", "LMNOP", "FGHJK", "ABCDE"]
BRITISH_SQUARES = {"SV": (0, 0), "TQ": (5, 1), "TG": (6, 3), "NT": (3, 6), "HU": (4, 11)}
SPELLINGS = [
    "{d}°{m}'{s}\"{h}",
    "{h} {d}º {m}\u2032 {s}\u2033",
    "{d} {m} {s} {h}",
    "{sign}{d}:{m:02}:{s:05.2f}",
    "{d}-{m}-{s}{h}",
    "{sign}{d}d{m}m{s}s",
    "{d}°{m}'{s}''{h}",
    "{d:02}{m:02}{s:05.2f}{h}",
    "{d}{h}{m:02}{hundredths:04}",
]
NEAR_MISSES = st.text("0123456789 .,;:-+°'\"NSEWTQJdms()/\u0663", max_size=24) | st.text()


@settings(max_examples=300)
@given(st.integers(0, 89), st.integers(0, 59), st.integers(0, 5999), st.sampled_from("NSEW"))
def test_every_spelling_of_an_angle_round_trips(d, m, hundredths, h):
    sign = "-" if h in "SW" else ""
    expected = float(f"{sign}1") * (d + m / 60 + hundredths / 360_000)
    for spelling in SPELLINGS:
        text = spelling.format(d=d, m=m, s=hundredths / 100, h=h, sign=sign, hundredths=hundredths)
        assert parse_angle(text, "latitude" if h in "NS" else "longitude") == pytest.approx(
            expected
        )


@pytest.mark.parametrize(
    "text",
    ["51 60 0 N", "51 30 60", "-51 30 S", "N51S", "51.5 30", "51 30 E", "51.507.123", "", "nan"],
)
def test_a_doubtful_angle_is_not_read(text):
    assert parse_angle(text, "latitude") is None


@given(st.floats(-180, 180), st.floats(-90, 90))
def test_a_pair_round_trips(lon, lat):
    x, y = f"{lon:.6f}", f"{lat:.6f}"
    east, north = f"{abs(lon):.6f}{'EW'[lon < 0]}", f"{abs(lat):.6f}{'NS'[lat < 0]}"
    commas = f"{y}; {x}".replace(".", ",")
    for text in (f"{y},{x}", f"({y}, {x})", f"{y} {x}", commas, f"{east} {north}"):
        assert parse_pair(text) == pytest.approx((lon, lat), abs=1e-6)
    assert parse_pair(f"{x},{y}", lon_first=True) == pytest.approx((lon, lat), abs=1e-6)


@given(st.integers(0, 499_999), st.integers(0, 499_999), st.integers(3, 5), st.sampled_from(" \t"))
def test_grid_references_round_trip(x, y, n, space):
    digits = f"{x % 100_000:05}"[:n] + space + f"{y % 100_000:05}"[:n]
    x, y = (value - value % 10 ** (5 - n) for value in (x, y))
    irish = IRISH_SQUARES[y // 100_000][x // 100_000] + digits
    assert parse_irish_grid_reference(irish) == (x, y)
    assert parse_grid_reference(irish) is None
    for letters, (across, up) in BRITISH_SQUARES.items():
        expected = (across * 100_000 + x % 100_000, up * 100_000 + y % 100_000)
        assert parse_grid_reference(letters + digits) == expected
        assert parse_irish_grid_reference(letters + digits) is None


def test_a_reference_with_unequal_halves_is_not_read():
    assert parse_grid_reference("TQ 32250 758") is None


@settings(max_examples=500)
@given(NEAR_MISSES)
def test_any_text_is_read_or_declined(text):
    angle, pair = parse_angle(text, "latitude"), parse_pair(text)
    assert angle is None or parse_angle(f"{angle:.12f}", "latitude") == pytest.approx(angle)
    assert pair is None or parse_pair("{1:.12f}, {0:.12f}".format(*pair)) == pytest.approx(pair)
    for parse in (parse_grid_reference, parse_irish_grid_reference):
        assert parse(text) is None or max(parse(text)) < 1.5e6
