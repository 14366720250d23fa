import os
import shutil
import signal

import pytest
from playwright.sync_api import expect, sync_playwright
from shell import (
    COMMAND,
    answers,
    free_port,
    running,
    tracked,
    wait_for,
)


def test_ctrl_c_stops_the_ui_quietly(moved):
    url = f"http://127.0.0.1:{(port := free_port())}/health"
    with running(moved, *COMMAND, "ui", "--port", str(port)) as process:
        wait_for(lambda: answers(url))
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(120) == 0
        assert not answers(url)
    assert "Traceback" not in (moved / "process.log").read_text()


def test_the_ui_shows_the_runs_a_trajectory_and_an_artifact(moved):
    browser_path = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not browser_path and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    moved = moved.rename(moved.with_name("""résultats 'a' "b" ?#%41"""))
    _, children, (parent,) = tracked(moved)
    run = next(run for run in children if run.info.run_name == "main p_s_dbm=40.0")
    url = f"http://127.0.0.1:{(port := free_port())}"
    with running(moved, *COMMAND, "ui", "--port", str(port)), sync_playwright() as playwright:
        wait_for(lambda: answers(f"{url}/health"))
        browser = playwright.chromium.launch(executable_path=browser_path)
        page = browser.new_page(viewport={"width": 1300, "height": 620})
        page.route(lambda address: not address.startswith(url), lambda route: route.abort())
        expect.set_options(timeout=90_000)
        base = f"{url}/#/experiments/{run.info.experiment_id}/runs"
        page.goto(f"{base}?workflowType=machine_learning")
        expect(page.get_by_text(parent.info.run_name).first).to_be_visible()
        page.get_by_role("gridcell").filter(has_text=parent.info.run_name).get_by_role(
            "button"
        ).click()
        expect(page.get_by_text("ei p_s_dbm=35.0").first).to_be_visible()
        page.goto(f"{base}/{run.info.run_id}/model-metrics")
        page.get_by_placeholder("Search metric charts").fill("^eta$")
        page.wait_for_function(
            "[...document.querySelectorAll('.js-plotly-plot')]"
            ".some(plot => plot.data?.[0]?.y?.[0] == 0.1 && plot.data[0].y.length > 1)",
            timeout=90_000,
        )
        page.goto(f"{base}/{run.info.run_id}/artifacts/config.yaml")
        expect(page.get_by_text("echo_gain_db").first).to_be_visible()
        browser.close()
