"""The guide, the alarm and Listen in WebKitGTK, which is the nearest thing to Safari that runs here."""

import os
import shutil
import subprocess
import time

import pytest
from selenium import webdriver
from selenium.common import WebDriverException

from tests.browser import DOUBLE_TAP_S, METER, Network, sounds
from tests.cli import until
from tests.happenings import cry
from tests.needs import needs_program
from tests.sounds import tone

pytestmark = [needs_program("WebKitWebDriver"), needs_program("Xvfb")]
NOTE_ERRORS = "window.errors = []; onerror = onunhandledrejection = (it) => errors.push(`${it.reason ?? it}`);"


class WebKitPage:
    def __init__(self, driver):
        self._driver = driver

    def open(self, url):
        self._driver.get(url)
        self._driver.execute_script(METER + NOTE_ERRORS)

    def evaluate(self, expression):
        return self._driver.execute_script(f"return {expression}")

    def shows(self, selector, text):
        found = f"document.querySelector({selector!r})?.textContent ?? ''"
        until(lambda: text in self.evaluate(found), lambda: f"{text!r} in {self.evaluate(found)!r}")

    def tap(self, text):
        time.sleep(DOUBLE_TAP_S)
        self._use(f"//*[self::button or self::summary][normalize-space(text()[1]) = '{text}']", "click")

    def type(self, label, text):
        self._use(f"//input[@id = //label[. = '{label}']/@for]", "send_keys", text)

    def _use(self, path, action, *arguments):
        def used():
            try:
                element = self._driver.find_element("xpath", path)
                self._driver.execute_script("arguments[0].scrollIntoView({ block: 'center' })", element)
                getattr(element, action)(*arguments)
            except WebDriverException:
                return False
            return True

        until(used, f"{action} on {path}")


@pytest.fixture
def webkit(stack, tmp_path):
    screen = stack.enter_context(subprocess.Popen(["Xvfb", "-displayfd", "1"], stdout=subprocess.PIPE))
    stack.callback(screen.terminate)
    env = {
        "PATH": os.environ["PATH"],
        "HOME": str(tmp_path),
        "DISPLAY": f":{int(screen.stdout.readline())}",
        "WEBKIT_DISABLE_COMPOSITING_MODE": "1",
        # With no sound card, GStreamer then plays into nothing, at the pace of the clock.
        "GST_PLUGIN_FEATURE_RANK": "fakeaudiosink:MAX",
    }
    service = webdriver.WebKitGTKService(shutil.which("WebKitWebDriver"), env=env)
    driver = stack.enter_context(webdriver.WebKitGTK(webdriver.WebKitGTKOptions(), service))
    yield (page := WebKitPage(driver))
    assert page.evaluate("errors") == []


def test_the_guide_the_alarm_and_listening_work_in_webkit(webkit, home, hook, stack):
    hub = (visit := home(f'[web]\nntfy_server = "http://{hook.address}"')).hub
    network = stack.enter_context(Network(visit.port))
    webkit.open(network.url)
    webkit.tap("Voice control")
    webkit.tap("Cancel")
    webkit.tap("Baby monitor")
    webkit.type("Or type its name", "Loft")
    for title in ("Does it hear?", "Alerts on this phone"):
        webkit.tap("Next")
        webkit.shows("#guide-title", title)
    webkit.tap("Set up the push")
    webkit.shows("#guide", "Subscribe in the ntfy app")
    topic = webkit.evaluate("document.querySelector('.topic').value")
    webkit.tap("Next")
    webkit.tap("Ring my phone")
    webkit.shows("#guide", "Did it ring?")
    webkit.tap("Finish")
    assert (hub.setup.settings.room, hook.taken[0]["topic"]) == ("Loft", topic)

    webkit.tap("Arm and test")
    sounds(webkit, True, "ever")
    webkit.shows("#armed", "Armed")
    sounds(webkit, False)
    cry(hub)
    webkit.shows("#state", "Crying")
    sounds(webkit, True)
    webkit.tap("I’m on it")
    sounds(webkit, False)
    assert hub.acknowledged
    webkit.tap("Disarm")

    hub.ambient = tone(0.25)
    webkit.tap("Listen")
    sounds(webkit, True)
    network.down = True
    webkit.shows("#listen-state", "No sound is coming")
    sounds(webkit, False)
    network.down = False
    until(lambda: webkit.evaluate("document.querySelector('#listen-state').textContent") == "")
    sounds(webkit, True)
