"""The workbench in a real JupyterLab, started by `lpcnb lab` on loopback."""

import os
import secrets
import signal
import socket
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect

import lpcnb

PATIENCE = 240  # seconds; enough for a busy machine to compile the annealer
expect.set_options(timeout=1000 * PATIENCE)
ERRORS = '[data-mime-type="application/vnd.jupyter.stderr"]'

# The widget manager looks for a missing widget every 100 ms, and gives up after 2 s without a last
# look. Here the kernel's widgets come in that last pause: they are held back until the manager
# begins to wait, and it then oversleeps.
HASTY_MANAGER = """
const later = setTimeout;
const { set } = Object.getOwnPropertyDescriptor(WebSocket.prototype, "onmessage");
let held = null, released = false;
Object.defineProperty(WebSocket.prototype, "onmessage", { set(listener) {
    set.call(this, (event) => {
        const text = typeof event.data === "string" ? "" : new TextDecoder().decode(event.data);
        if (released || !text.includes("update_states")) return listener(event);
        held = () => listener(event);
    });
}});
window.setTimeout = (wake, ms, ...rest) => {
    const waits = ms === 100 && new Error().stack.includes("get_model");
    if (released || !waits) return later(wake, ms, ...rest);
    released = true;
    later(() => held?.());
    return later(wake, 8000);
};
"""


@pytest.fixture
def workbench_url(browser, tmp_path):
    """Start a private JupyterLab on the notebooks in tmp_path/lab, and stop it afterwards."""
    token, log = secrets.token_hex(), tmp_path / "lab.log"
    private = {
        "JUPYTER_RUNTIME_DIR": str(tmp_path / "runtime"),
        "JUPYTER_CONFIG_DIR": str(tmp_path / "config"),
        "JUPYTER_DATA_DIR": str(tmp_path / "data"),
        "IPYTHONDIR": str(tmp_path / "ipython"),
        "JUPYTER_TOKEN": token,
    }
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "lpcnb", "lab", "--out", str(tmp_path / "lab")]
    command += ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"]
    command += ["--ServerApp.port_retries=0"]
    # Keep JupyterLab from asking the internet for news, updates and extensions.
    command += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with log.open("w") as output:
        server = subprocess.Popen(
            command, env=os.environ | private, stdout=output, stderr=output, start_new_session=True
        )
    try:
        deadline = time.monotonic() + PATIENCE
        while "Control-C" not in log.read_text():
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/lab/tree/reference/workbench.ipynb?token={token}"
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGTERM)
        server.wait(PATIENCE)


@pytest.fixture
def page(browser, workbench_url, tmp_path):
    """A blank page. Pytest shows what is printed here if the test fails."""
    # Tall, because JupyterLab draws only the cells in view.
    with browser.new_context(viewport={"width": 1200, "height": 3200}) as context:
        context.set_default_timeout(1000 * PATIENCE)
        page = context.new_page()
        page.on("console", lambda message: print(f"console {message.type}: {message.text}"))
        page.on("pageerror", lambda error: print(f"page error: {error}"))
        yield page
        print("The server's log:", (tmp_path / "lab.log").read_text(), sep="\n")
        print("The page's text:", page.inner_text("body"), sep="\n")


def press(bench, name, then):
    bench.get_by_role("button", name=name).click()
    bench.get_by_text(then).wait_for()


def enter(bench, label, value):
    bench.get_by_label(label).fill(value)
    bench.get_by_label(label).press("Tab")


def test_the_workbench_is_alive_on_opening(page, workbench_url, tmp_path):
    page.goto(workbench_url)
    bench = page.locator(".widget-vbox").first
    # Nothing is clicked: the first search starts and ends by itself.
    bench.get_by_text("Finished").wait_for()

    enter(bench, "Units", "10")
    enter(bench, "Trials", "1000000")
    press(bench, "Run", then="Best so far")
    expect(bench.locator('[data-panel="circuit"] .unit')).to_have_count(10)
    expect(bench.locator('[data-panel="weights"] image').first).to_be_visible()
    press(bench, "Stop", then="Stopped")

    bench.get_by_label("Hold fixed").select_option("temperature")
    enter(bench, "Effort", "0.1")
    press(bench, "Run", then="Finished")
    press(bench, "Save", then="Saved to")
    press(bench, "Save", then="exists")
    saved = lpcnb.load(tmp_path / "lab" / "reference" / "network.npz")
    assert (saved.inputs.n, saved.temperature) == (10, 0.8)
    expect(bench).to_contain_text(f"E = {saved.energy:.5f}")

    # JupyterLab must leave the arrow keys to the slider.
    slider = bench.get_by_role("slider")
    last = int(slider.input_value())
    slider.press("ArrowLeft")
    expect(slider).to_have_value(str(last - 1))
    expect(page.locator(ERRORS)).to_have_count(0)


def test_the_workbench_outlives_a_hasty_manager_a_reload_and_a_restart(page, workbench_url):
    page.add_init_script(HASTY_MANAGER)
    page.goto(workbench_url)
    bench = page.locator(".widget-vbox").first
    bench.get_by_text("Finished").wait_for()
    enter(bench, "Trials", "1000000")
    press(bench, "Run", then="Best so far")
    press(bench, "Stop", then="Stopped")

    page.reload()
    bench.get_by_text("Stopped").wait_for()
    expect(bench.get_by_label("Trials")).to_have_value("1000000")

    page.get_by_role("button", name="Restart the kernel", exact=True).click()
    page.get_by_role("button", name="Confirm Kernel Restart").click()
    bench.get_by_text("Finished").wait_for()
    expect(bench.get_by_label("Trials")).to_have_value("2000")

    # The cell needs no other to have been run.
    cell = page.locator(".jp-CodeCell", has_text="Workbench.shared")
    cell.locator(".cm-content").press("Control+Enter")
    cell.locator(".jp-InputPrompt", has_text="[1]").wait_for()
    press(bench, "Save", then="Saved to")
    expect(page.locator(ERRORS)).to_have_count(0)
