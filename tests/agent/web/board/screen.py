"""The board as its user finds things on it: by role and by name."""

import re

from playwright.sync_api import expect


def is_whole(locator):
    return locator.evaluate("node => node.scrollWidth <= node.clientWidth")


class Screen:
    def __init__(self, page):
        self.page = page
        self.dialog = page.get_by_role("dialog")
        self.banner = page.locator(".banner")
        self.toast = page.locator(".toast").last
        self.bars = page.locator(".bar")

    def panel(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def bar(self, words):
        """By the start of its description."""
        return self.page.locator(".bars").get_by_label(re.compile(f"^{re.escape(words)}"))

    def shows(self, *descriptions):
        for words in descriptions:
            expect(self.bar(words)).to_have_count(1)

    def select(self, case):
        self.page.get_by_role("searchbox").fill(case)
        # The page may not have heard of the case yet.
        expect(self.page.get_by_role("search").get_by_role("button").first).to_be_visible()
        self.page.keyboard.press("Enter")
        expect(self.panel(f"Case {case}")).to_be_visible()
        return self.panel(f"Case {case}")

    def press(self, name, within=None):
        (within or self.page).get_by_role("button", name=name, exact=True).click()

    def answer(self, confirm, **fields):
        """Fills in the open dialog. A field is named by its label, with _ for a space."""
        for label, value in fields.items():
            field = self.dialog.get_by_label(label.replace("_", " "), exact=True)
            is_choice = field.evaluate("field => field.tagName") == "SELECT"
            (field.select_option if is_choice else field.fill)(value)
        self.press(confirm, self.dialog)

    def said(self, words):
        expect(self.toast).to_contain_text(words)

    def undo(self):
        self.press("Undo", self.toast)
        self.said("Undone")

    def figure(self, name):
        term = self.page.get_by_text(name, exact=True)
        return self.page.locator(".figures > div").filter(has=term).locator("dd")
