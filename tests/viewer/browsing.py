"""Working the page in headless Chromium."""

import numpy as np
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select, WebDriverWait


def chromium(program):
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium")
    for flag in (
        "--headless=new",
        "--no-sandbox",
        "--disable-dev-shm-usage",
        "--disable-background-networking",
        "--window-size=1500,2100",
    ):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver")))


class Page:
    def __init__(self, browser, address):
        self.browser, self.address = browser, address

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def settle(self):
        done = (
            "return document.querySelector('[aria-busy=false]')"
            " && !document.querySelector('[aria-busy=true]')"
        )
        WebDriverWait(self.browser, 90, 0.05).until(lambda driver: driver.execute_script(done))

    def open(self, query=""):
        self.browser.get(self.address + query)
        self.settle()

    def set(self, name, value):
        control = self.find(f"[name={name}]")
        if control.tag_name == "select":
            Select(control).select_by_visible_text(value)
        else:
            control.send_keys(Keys.CONTROL, "a", Keys.NULL, value, Keys.TAB)
        self.settle()

    def values(self, card, trace, name):
        script = "return arguments[0].data[arguments[1]][arguments[2]]"
        return np.array(
            self.browser.execute_script(script, self.find(f"#{card} .plot"), trace, name), float
        )

    def click(self, selector):
        ActionChains(self.browser).move_to_element(self.find(selector)).pause(0.3).click().pause(
            0.5
        ).perform()
        self.settle()
