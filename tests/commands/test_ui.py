import os
import re
import shutil
import signal

import pytest
from playwright.sync_api import expect, sync_playwright
from shell import (
    COMMAND,
    answers,
    free_port,
    results,
    running,
    tracked,
    wait_for,
)


def column(page, name):
    """Its cells on the first page, from the top."""
    cells = page.locator(f'.ag-row [col-id="{name}"]')
    expect(cells).to_have_count(6)
    for cell in cells.all():
        expect(cell).to_be_in_viewport(ratio=0.9)
    placed = cells.evaluate_all("all => all.map(c => [c.getBoundingClientRect().y, c.innerText])")
    return [text.strip() for _, text in sorted(placed)]


def test_the_printed_address_opens_on_the_comparison_and_ctrl_c_stops_it(moved):
    browser_path = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not browser_path and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    moved = moved.rename(moved.with_name("""résultats 'a' "b" ?#%41"""))
    client, children, (parent,) = tracked(moved)
    run = next(run for run in children if run.info.run_name == "main p_s_dbm=40")
    solved = [result for result in results(moved / "sweep").values() if result["status"] == "ok"]
    solved.sort(key=lambda result: -result["promised_efficiency"])
    url = f"http://127.0.0.1:{(port := free_port())}"
    command = (*COMMAND, "ui", "--port", str(port))
    with running(moved, *command) as process, sync_playwright() as playwright:
        wait_for(lambda: answers(f"{url}/health"))
        printed = re.search(r"Open (\S+)", (moved / "process.log").read_text())[1]
        assert printed.replace(f":{port}/", ":5000/") in (moved / "stdout.txt").read_text()
        client.set_experiment_tag(run.info.experiment_id, "mlflow.sharedViewState.odd", "<view/>")
        browser = playwright.chromium.launch(executable_path=browser_path)
        page = browser.new_page(viewport={"width": 1300, "height": 700})
        page.route(lambda address: not address.startswith(url), lambda route: route.abort())
        expect.set_options(timeout=90_000)
        page.goto(printed)
        for name in ("promised_efficiency", "eta"):
            *numbers, fifth, sixth = column(page, f"metrics.`{name}`")
            assert list(map(float, numbers)) == pytest.approx([result[name] for result in solved])
            assert fifth == sixth == "-"
        assert column(page, "params.`p_s_dbm`") == ["40.0"] * 2 + ["35.0"] * 2 + ["20.0"] * 2
        assert column(page, "params.`scheme`")[:4] == ["main", "ei"] * 2
        assert column(page, "tags.`status`") == ["ok"] * 4 + ["infeasible"] * 2
        assert page.evaluate("localStorage['mlflow.assistant.panelOpen_v1']") != "true"

        page.evaluate("location.hash += '&compareRunsMode=CHART'")
        expect(page.get_by_text("p_s_dbm vs. promised_efficiency")).to_be_visible()
        page.wait_for_function(
            "[...document.querySelectorAll('.js-plotly-plot')]"
            ".some(plot => plot.data?.[0]?.y?.[0] == 0.1 && plot.data[0].y.length > 1)",
            timeout=90_000,
        )
        expect(page.locator(".js-plotly-plot")).to_have_count(3)

        base = f"{url}/#/experiments/{run.info.experiment_id}/runs"
        page.goto(f"{base}/{run.info.run_id}/artifacts/config.yaml")
        expect(page.get_by_text("echo_gain_db").first).to_be_visible()
        page.go_back()
        expect(page.get_by_text("p_s_dbm vs. promised_efficiency")).to_be_visible()

        page.goto(f"{base}?workflowType=machine_learning&viewStateShareKey=odd")
        expect(page.get_by_role("gridcell").get_by_text(parent.info.run_name)).to_be_visible()
        browser.close()

        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(120) == 0 and not answers(f"{url}/health")
    assert "Traceback" not in (moved / "process.log").read_text()
