"""Headless Chromium on the live map, and the few things that a person does there."""

import os
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver.common.actions.action_builder import ActionBuilder

from tests.service.rig import wait_for

# No name resolves, so the browser is as offline as a gateway often is.
_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--no-first-run",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium(program, driver_program):
    options = webdriver.ChromeOptions()
    options.binary_location = str(program)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    # Chromium's sandbox refuses to start as root.
    for flag in _FLAGS + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(str(driver_program))) as driver:
        yield Browser(driver)


class Browser:
    def __init__(self, driver):
        self.driver = driver

    def open(self, address, choices="", size=(1400, 860), phone=False, motion=False, dark=False):
        self.driver.get("about:blank")
        self.errors()
        screen = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": phone}
        media = {
            "prefers-reduced-motion": "no-preference" if motion else "reduce",
            "prefers-color-scheme": "dark" if dark else "light",
        }
        features = [{"name": name, "value": value} for name, value in media.items()]
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        self.driver.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": phone})
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
        self.driver.get(f"http://{address}/#{choices}")

    def each(self, selector, expression="e.textContent"):
        """The value of a JavaScript expression for each element `e` that `selector` finds."""
        script = f"return [...document.querySelectorAll(arguments[0])].map((e) => {expression})"
        return self.driver.execute_script(script, selector)

    def text(self, selector):
        """What is visible of the elements, with plain spaces."""
        return " ".join(
            " ".join(self.each(selector, "e.checkVisibility() ? e.innerText : ''")).split()
        )

    def wait_for_text(self, selector, wanted):
        try:
            wait_for(lambda: wanted in self.text(selector))
        except AssertionError:
            raise AssertionError(f"{wanted!r} is not in {self.text(selector)!r}") from None

    def states(self):
        """Each drawn node's state."""
        return dict(self.each("[data-node]", "[e.dataset.node, e.classList[1]]"))

    def places(self):
        """The middle of each drawn node, on the screen."""
        # A change of the drawing's size is seen in one frame, and drawn in the next.
        self.driver.execute_async_script(
            """const next = () => new Promise(requestAnimationFrame);
            next().then(next).then(next).then(arguments[0])"""
        )
        found = self.each("[data-node]", "[e.dataset.node, e.getScreenCTM().e, e.getScreenCTM().f]")
        return {node: (x, y) for node, x, y in found}

    def click(self, selector):
        self.driver.find_element("css selector", selector).click()

    def pick(self, node):
        """Presses the mouse on the node's mark, and waits for the daemon's account of it."""
        actions = ActionBuilder(self.driver, duration=0)
        actions.pointer_action.move_to_location(*map(round, self.places()[node])).click()
        actions.perform()
        wait_for(lambda: self.each("#details h2") == [node] and "Schedule" in self.text("#details"))

    def touch(self, *strokes):
        """Puts a finger down for each stroke, moves them together along their points, and lifts."""
        for step, points in enumerate(zip(*strokes, strict=True)):
            fingers = [{"x": x, "y": y, "id": index} for index, (x, y) in enumerate(points)]
            event = {"type": "touchMove" if step else "touchStart", "touchPoints": fingers}
            self.driver.execute_cdp_cmd("Input.dispatchTouchEvent", event)
        lifted = {"type": "touchEnd", "touchPoints": []}
        self.driver.execute_cdp_cmd("Input.dispatchTouchEvent", lifted)

    def errors(self):
        """What the console has complained of since it was last asked."""
        return [entry["message"] for entry in self.driver.get_log("browser")]
