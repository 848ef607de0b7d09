"""The status page, over HTTP and in a headless Chromium. Both only ever talk to loopback."""
import http.client
import json
import os
import shutil

import pytest

from tests.support.wait import DEADLINE_S, free_port, wait_for


class Web:
    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self.section = f"[web]\nlisten = 127.0.0.1:{self.port}\n"

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=DEADLINE_S)

    def request(self, path, method="GET", **options):
        """Returns the response, with its body in `text`."""
        connection = self.connect()
        try:
            connection.request(method, path, **options)
            response = connection.getresponse()
            response.text = response.read().decode()
            return response
        finally:
            connection.close()

    def json(self, path):
        return json.loads(self.request(f"/api/v1/{path}").text)


class Browser:
    def __init__(self, folder):
        webdriver = pytest.importorskip("selenium.webdriver")
        if not shutil.which("chromium") or not shutil.which("chromedriver"):
            pytest.skip("chromium and chromedriver are not installed")
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
                     "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
                     "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                     f"--user-data-dir={folder / 'chromium'}", *["--no-sandbox"] * (os.geteuid() == 0)]:
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        service = webdriver.chrome.service.Service(shutil.which("chromedriver"))
        self.driver = webdriver.Chrome(service=service, options=options)

    def evaluate(self, expression, *arguments):
        return self.driver.execute_script(f"return {expression}", *arguments)

    def text(self, selector):
        text = self.evaluate("document.querySelector(arguments[0])?.innerText ?? ''", selector)
        return text.replace("\u00a0", " ")

    def count(self, selector):
        return self.evaluate("document.querySelectorAll(arguments[0]).length", selector)

    def wait_text(self, selector, text):
        wait_for(lambda: text in self.text(selector), lambda: f"{text!r} in {selector}:\n{self.text('body')}")

    def wait_count(self, selector, count):
        wait_for(lambda: self.count(selector) == count,
                 lambda: f"{count} of {selector}:\n{self.text('body')}")

    def emulate(self, width, height, scheme):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride",
                                    {"width": width, "height": height, "deviceScaleFactor": 1,
                                     "mobile": False})
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia",
                                    {"features": [{"name": "prefers-color-scheme", "value": scheme}]})
