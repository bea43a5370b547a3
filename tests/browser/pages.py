"""What the browser tests do to any page."""


def drawn_charts(page):
    """Prepares the page for printing, which draws every chart, and checks that each has room."""
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.wait_for_function(
        "() => [...document.querySelectorAll('.chart')].every(c => c.querySelector('.nsewdrag'))"
    )
    shares = page.locator(".chart").evaluate_all(
        "all => all.map(c => c.querySelector('.nsewdrag').getBBox().width / c.clientWidth)"
    )
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert min(shares) > 0.25
    return len(shares)


def fits_window(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


_DRAW_ALL = """() => {
  document.querySelectorAll("details").forEach((each) => (each.open = true));
  document.querySelectorAll(".chart").forEach(draw);
}"""

_LABEL_FAULTS = """(charts) => charts.flatMap((chart) => {
  const box = (node) => node.getBoundingClientRect();
  const frame = box(chart.querySelector(".main-svg"));
  const texts = [...chart.querySelectorAll(".main-svg text")].filter(
    (text) => text.textContent.trim() && box(text).width > 0 && !text.closest(".hoverlayer"));
  const cut = (b) => b.left < frame.left - 1 || b.right > frame.right + 1
    || b.top < frame.top - 2 || b.bottom > frame.bottom + 2;
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
  // The box of a slanted label is far larger than its letters.
  const slanted = (text) => Math.abs(text.getCTM().a * text.getCTM().b) > 0.1;
  const level = texts.filter((text) => !slanted(text));
  return [
    ...texts.filter((text) => cut(box(text))).map((text) => `clipped: ${text.textContent}`),
    ...level.flatMap((text, at) => level.slice(0, at).filter((other) => meet(box(text), box(other)))
      .map((other) => `overprinted: ${other.textContent} and ${text.textContent}`)),
  ].map((fault) => `${chart.ariaLabel}: ${fault}`);
})"""

_COVERED = """(charts) => charts.filter((chart) => {
  const boxes = (selector) =>
    [...chart.querySelectorAll(selector)].map((each) => each.getBoundingClientRect());
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  const [plot] = boxes(".nsewdrag");
  const [whole] = boxes(".main-svg");
  return boxes(".legend .bg").some((legend) => meet(legend, plot))
    || boxes(".modebar-btn").some((button) => meet(button, whole));
}).map((chart) => chart.ariaLabel)"""


def label_faults(page):
    """Draws every chart at the window's width, and lists the labels clipped or overprinted."""
    page.evaluate(_DRAW_ALL)
    return page.locator(".chart").evaluate_all(_LABEL_FAULTS)


def covered_charts(page):
    """Draws every chart at the window's width, and lists those under a toolbar or a legend."""
    page.evaluate(_DRAW_ALL)
    return page.locator(".chart").evaluate_all(_COVERED)
