"""Finding the header's chip. The kernel's answer to the ioctl is the only stand-in."""

import pytest

from auricle.common.errors import AuricleError
from auricle.device.config.load import load_settings
from auricle.device.config.setup import Setup
from auricle.device.daemon.checks import budget_mb, check_setup
from auricle.device.doctor.checkup import examine
from auricle.device.doctor.finding import CheckContext
from auricle.device.gpio import chips

OTHERS = {0: "gpio-brcmstb@107d508500", 4: "gpio-brcmstb@107d517c00"}


@pytest.fixture
def board(tmp_path, monkeypatch):
    def fit(labels):
        for number, label in labels.items():
            (tmp_path / f"gpiochip{number}").write_bytes(bytes(32) + label.encode().ljust(36, b"\0"))

    monkeypatch.setattr(chips, "DEVICES", tmp_path)
    monkeypatch.setattr(chips.fcntl, "ioctl", lambda device, *_: device.read())
    return fit


@pytest.mark.parametrize(("number", "label"), [(15, "pinctrl-rp1"), (1, "pinctrl-bcm2711"), (2, "pinctrl-bcm2835")])
def test_the_header_is_found_by_its_label_whatever_its_number(board, number, label):
    board({**OTHERS, number: label})
    assert chips.header_chip() == chips.GpioChip(number, label)


def test_no_other_chip_is_taken_unless_the_settings_name_it(board):
    board(OTHERS)
    with pytest.raises(AuricleError, match=r"gpiochip4, gpio-brcmstb.*set gpio_chip"):
        chips.header_chip()
    assert chips.header_chip(4).label == OTHERS[4]


def test_doctor_names_the_chip(board, tmp_path):
    board({**OTHERS, 15: "pinctrl-rp1"})
    context = CheckContext(Setup(tmp_path, load_settings(None, {"gpio": "lgpio"})), check_setup, budget_mb)
    assert next(examine("lights", context)).message == "the header's pins are on gpiochip15, pinctrl-rp1"
