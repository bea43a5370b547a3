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
